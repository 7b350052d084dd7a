"""What files' names say that they hold. A name can be read in several ways, and those beside it settle which."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

from texcore.conventions import CONVENTIONS, LETTERS, Convention
from texcore.materials.sets.words import (
    Word,
    contents_of,
    is_qualifier,
    name_key,
    resolution_of,
    spelled_channels,
    split_words,
)

_LONGEST_RUN = 8
"""The most words in a row that can name a file's maps."""
_NO_SUPPORT = (-1, 0)
_EVERYDAY = ("metal", "rough", "smooth", "glossy", "edge", "mask", "met", "bump", "cube", "sphere")
"""Words that are also used for materials and photos."""


@dataclass(frozen=True)
class MapName:
    material: str
    """What comes before the map's words, as it was written."""
    contents: tuple[str, ...] = ()
    """Keys of `WORDS` in the name's order, or one of `PACKINGS`. Empty if the name does not say."""
    word: str = ""
    """The words that say so, run together in lower case."""
    convention: Convention | None = None
    resolution: int = 0
    variant: str = ""
    """What else follows the map's words, as in COL_VAR2."""
    abbreviated: bool = False
    loose: bool = False
    """Unknown words follow the map's, as in diffuseOriginal."""

    @cached_property
    def key(self) -> str:
        return name_key(self.material)

    @property
    def is_colour(self) -> bool:
        return self.contents[:1] == ("basecolor",)

    @property
    def is_doubtful(self) -> bool:
        """A photo could well be named so."""
        return not self.word or self.abbreviated or self.word in _EVERYDAY


def _without_workflow(words: list[Word]) -> list[Word]:
    """Poliigon ends every name with its workflow, after the resolution: Bricks_COL_2K_METALNESS."""
    texts = [word.text for word in words]
    if len(texts) > 2 and texts[-1] in ("metalness", "specular") and texts[-2] in ("k", "hires"):
        before = [text for text in texts[:-1] if not is_qualifier(text)]
        shouted = "col nrm refl gloss disp bump ao roughness metalness alphamasked mask sss transmission idmap normals"
        if len(before) > 1 and before[-1] in shouted.split():
            return words[:-1]
    return words


def _is_code(words: list[Word]) -> bool:
    """MRA, ORDp or AO_R_M, but not the end of Rock_E_R."""
    return all(word.glued for word in words[1:]) or (len(words) > 2 and all(len(word.text) < 3 for word in words))


def _runs(words: list[Word], end: int, loose: bool) -> Iterator[tuple[int, tuple[str, ...], bool]]:
    """(first word, contents, whether abbreviated) of each run of words that ends at `end` and names maps."""
    for start in range(end - 1, max(end - _LONGEST_RUN, 0) - 1, -1):
        texts = [word.text for word in words[start:end]]
        if contents := contents_of(texts):
            yield start, contents, False
        elif start and not loose and _is_code(words[start:end]):
            text = "".join(texts)
            if contents := tuple(LETTERS.get(text, "").split()[:1]) or spelled_channels(text):
                yield start, contents, True


def _readings(stem: str) -> list[MapName]:
    """Every way to read a name, the likeliest on its own first."""
    words, resolution = _without_workflow(split_words(stem)), resolution_of(stem)
    ranked, loose = [], False
    for end in range(len(words), 0, -1):
        after = [word.text for word in words[end:]]
        for start, contents, abbreviated in _runs(words, end, loose):
            word = "".join(word.text for word in words[start:end])
            material, rest = stem[: words[start].start].rstrip(" _-."), stem[words[end - 1].end : words[-1].end]
            if loose and not material:  # The map's word comes first: albedo_oak.
                material, rest = rest.lstrip(" _-."), ""
            marks = [*after, *(mark for mark in CONVENTIONS if word.endswith(mark) or word.startswith(mark))]
            convention = next((CONVENTIONS[mark] for mark in marks if mark in CONVENTIONS), None)
            convention = convention if contents[0] == "normal" else None
            variant = re.sub(r"^(8|16|32)(bits?)?|(8|16|32)bits?|opengl|directx|^o?gl|^dx", "", name_key(rest))
            name = MapName(material, contents, word, convention, resolution, variant, abbreviated, loose)
            # In Metal032 and rough_wood the word is the material's own.
            own = word in _EVERYDAY and (loose or bool(re.match(r"[0-9]{3}|[_ -]0[0-9]", rest)))
            whole = len(contents) == 1 or contents[0] in ("basecolor", "normal") or words[end - 1].glued
            ranked.append(((own, -end, not whole and words[start].text in _EVERYDAY, start), name))
        loose = loose or not (is_qualifier(words[end - 1].text) or words[end - 1].text in CONVENTIONS)
    ranked.append(((False, 0, False, 0), MapName(stem, resolution=resolution)))
    return [name for _, name in sorted(ranked, key=lambda pair: pair[0])]


class _Siblings:
    """Which materials the names of one folder could speak of."""

    def __init__(self, stems: Sequence[str], readings: list[list[MapName]]) -> None:
        self._colours: dict[str, set[str]] = defaultdict(set)
        self._contents: dict[str, set[tuple[str, ...]]] = defaultdict(set)
        for stem, names in zip(stems, readings, strict=True):
            if names[0].is_colour:
                self._colours[names[0].key].add(name_key(stem))
            for name in names:
                if not name.loose and name.contents not in (("preview",), ("other",)):
                    self._contents[name.key].add(name.contents)

    def support(self, stem: str, name: MapName) -> tuple[int, int]:
        """The longest material that has a colour in another file counts most, and then the number of its maps."""
        has_colour = self._colours[name.key] - {name_key(stem)}
        return len(name.key) if has_colour else -1, len(self._contents[name.key] - {name.contents})

    def shared_length(self, stem: str) -> int:
        """How much of a name's key is that of another file's colour. The Rough of T_Rock_Rough_E_X is no map."""
        keys = (name_key(stem[: word.end]) for word in split_words(stem)[:-1])
        return max((len(key) for key in keys if self._colours.get(key, set()) - {name_key(stem)}), default=0)


def parse_names(stems: Sequence[str]) -> list[MapName]:
    """Read the names, without their suffixes, of files that lie together. What they share is the material's name."""
    stems = [unicodedata.normalize("NFC", stem) for stem in stems]
    readings = [_readings(stem) for stem in stems]
    siblings, chosen = _Siblings(stems, readings), []
    for stem, names in zip(stems, readings, strict=True):
        support, shared = partial(siblings.support, stem), siblings.shared_length(stem)
        possible = [name for name in names if len(name.key) >= shared or not name.contents]
        best = max((name for name in possible if not name.loose), key=support)
        if support(best) == _NO_SUPPORT:
            best = next((name for name in possible if support(name)[0] >= 0), possible[0])
        chosen.append(best)
    return chosen
