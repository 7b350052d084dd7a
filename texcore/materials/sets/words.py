"""The words of a file's name, whatever its separators and letter case, and what they mean."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from texcore.conventions import CHANNEL_LETTERS, CONVENTIONS, MAPS, MEANINGS, PACKINGS

_QUALIFIER = re.compile(
    r"[0-9]+|k|x|px|v|var|variant|lod|bits?|map|tex|texture|png|jpe?g|exr|tiff?|tga|dds|hires|raw|srgb|linear|acescg"
    r"|ue|packed"
)
_RESOLUTION = re.compile(
    r"(?:(?<![0-9])([0-9]{1,2})k|(?<![a-z0-9])(128|256|512|1024|2048|4096|8192|16384)(?:x[0-9]{3,5})?(?:px)?)"
    r"(?:[-_ .](?:jpe?g|png|exr|tiff?|tga|dds))?(?![a-z0-9])"
)
_HUMPS = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[^A-Za-z]+")
_FIRST_LETTERS = {"bc": "basecolor", "c": "basecolor", "d": "basecolor", "n": "normal"}


@dataclass(frozen=True)
class Word:
    text: str
    """In lower case."""
    start: int
    end: int
    glued: bool
    """No separator stands before it."""


def _humps(run: str) -> list[tuple[int, int]]:
    """In one letter case, only a long word for a map can be told from what stands before it: groundalbedo."""
    spans = [hump.span() for hump in _HUMPS.finditer(run)]
    cuts = (cut for cut in range(max(1, len(run) - 32), len(run) - 4) if contents_of([run[cut:].casefold()]))
    cut = next(cuts, 0) if len(spans) == 1 else 0
    return [(0, cut), (cut, len(run))] if cut else spans


def split_words(stem: str) -> list[Word]:
    """Runs of letters and of digits. A run that means nothing as a whole is split at its humps: RockNormalGL."""
    words: list[Word] = []
    for run in re.finditer(r"[^\W\d_]+|\d+", stem):
        whole = run[0].casefold()
        known = contents_of([whole]) or whole in CONVENTIONS or is_qualifier(whole)
        spans = [(0, len(run[0]))] if known else _humps(run[0])
        for start, end in ((run.start() + start, run.start() + end) for start, end in spans):
            words.append(Word(stem[start:end].casefold(), start, end, bool(words) and words[-1].end == start))
    return words


def is_qualifier(word: str) -> bool:
    """A resolution, a depth, a format or the like, which may follow a map's word."""
    return bool(_QUALIFIER.fullmatch(word))


def name_key(name: str) -> str:
    """A name without its case, separators, resolution and file type."""
    return re.sub(r"[\W_]+", "", _RESOLUTION.sub("", unicodedata.normalize("NFC", name).casefold()))


def resolution_of(name: str) -> int:
    """In pixels, or 0 if the name states none."""
    found = _RESOLUTION.findall(name.casefold())
    return (int(found[-1][0] or 0) * 1024 or int(found[-1][1] or 0)) if found else 0


def _meaning(word: str) -> str | None:
    for text in (word, word.removesuffix("map"), word.removesuffix("texture")):
        if text in PACKINGS or text in MEANINGS:
            return text if text in PACKINGS else MEANINGS[text]
    for mark in CONVENTIONS:
        if MEANINGS.get(word.removesuffix(mark).removeprefix(mark).removesuffix("map")) == "normal":
            return "normal"
    return None


@lru_cache(4096)
def _parse(text: str, cuts: frozenset[int]) -> tuple[str, ...]:
    """`text` as up to four meanings, the longest words first. Short words need a separator or a hump beside them."""
    if meaning := _meaning(text):
        return (meaning,)
    for cut in range(len(text) - 2, 1, -1):
        first = _meaning(text[:cut])
        marked = cut in cuts or (first in ("basecolor", "normal") and cut >= 3)
        if first and (marked or cut >= 5 or text[:cut] == "ao"):
            rest = _parse(text[cut:], frozenset(other - cut for other in cuts if other > cut))
            if rest and (marked or len(text) - cut >= 5 or text[cut:] == "ao"):
                return (first, *rest)
    return ()


def contents_of(words: list[str]) -> tuple[str, ...]:
    """What a file holds if all of `words` name its maps, as `base color` and `nrm rgh` do. Otherwise nothing."""
    text = "".join(words)
    if len(text) > 64:
        return ()
    contents = _parse(text, frozenset(len("".join(words[:count])) for count in range(1, len(words))))
    return contents if len(contents) == 1 or _fits(contents) else ()


def _fits(contents: tuple[str, ...]) -> bool:
    """Whether one file can hold these."""
    maps = [MAPS[content] for content in contents if content in MAPS]
    return (
        bool(maps)
        and len(contents) <= {"basecolor": 2, "normal": 3}.get(contents[0], 4)
        and len(set(maps)) == len(maps)
        and not {"basecolor", "normal"} & set(contents[1:])
        and not {"preview", *PACKINGS} & set(contents)
        and (contents[0] != "other" or len(contents) > 2)
    )


def spelled_channels(code: str) -> tuple[str, ...]:
    """The contents of MRA, ORMH, MRAO, NOH or BCH. Nothing if the letters are unlikely to be such a code."""
    if not 2 <= len(code) <= 6:
        return ()
    first = next((letters for letters in _FIRST_LETTERS if code.startswith(letters)), "")
    for lead in dict.fromkeys((first, "")):
        contents = [_FIRST_LETTERS[lead]] if lead else []
        for letter in re.findall("ao|dp|.", code[len(lead) :]):
            content = CHANNEL_LETTERS.get(letter, "preview")
            if content == "ao" and ("ao" in contents or (letter == "a" and contents == ["basecolor"])):
                content = "opacity"
            elif letter == "s" and "r" in code:
                content = "specular"
            contents.append(content)
        usual = len({MAPS.get(content) for content in contents} & {"roughness", "metallic", "ao", "height"})
        if len(contents) > 1 and usual >= (0 if lead else 2) and _fits(tuple(contents)):
            return tuple(contents)
    return ()
