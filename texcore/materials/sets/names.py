"""Which map a file is, by the names that Poly Haven, ambientCG, Substance, Quixel and Poliigon give."""

import re
import unicodedata
from dataclasses import dataclass
from typing import Literal

_ALIASES = {
    "basecolor": "basecolor basecolour albedo diffuse diff dif color colour col alb basemap albedotransparency",
    "normal": "normal normals nor nrm norm nrml nml",
    "roughness": "roughness rough rgh",
    "gloss": "gloss glossiness glossy smoothness",
    "height": "height displacement displace disp",
    "bump": "bump",
    "ao": "ao ambientocclusion occlusion occ mixedao",
    "metallic": "metallic metalness metallness metalic metal mtl",
    "opacity": "opacity alpha mask alphamasked",
    "orm": "arm orm occlusionroughnessmetallic",
    "rma": "rma",
    "ord": "ord ordp",
    "metallicroughness": "metallicroughness",
    "metallicsmoothness": "metallicsmoothness",
    "roughao": "roughao",
    "preview": "preview previews thumb thumbnail sphere cube render",
    "unused": "specular spec specularlevel reflection refl cavity curvature emission emissive translucency translucent "
    "transmission sss fuzz id idmap ior anisotropy sheen scattering thickness bentnormal maskmap",
}
_ROLES = {alias: role for role, aliases in _ALIASES.items() for alias in aliases.split()}
_CONVENTIONS: dict[str, Literal["opengl", "directx"]] = {
    "gl": "opengl",
    "ogl": "opengl",
    "opengl": "opengl",
    "dx": "directx",
    "directx": "directx",
}
# Single letters, as in T_Rock_N, count only as the last word.
_LETTERS = {"b": "basecolor", "bc": "basecolor", "d": "basecolor", "n": "normal", "r": "roughness", "h": "height"}
_QUALIFIER = re.compile(r"[0-9]+|k|x|var|lod|bits?|map|tex|texture|png|jpe?g|exr|tiff?|hires|raw|srgb|linear|acescg|ue")
_LONGEST_RUN = 3


@dataclass(frozen=True)
class MapName:
    role: str | None
    """A key of `_ALIASES`, or None if the name does not say."""
    material: str
    """What comes before the role, as it was written."""
    convention: Literal["opengl", "directx"] | None = None
    deep: bool = False
    """Poliigon's 16-bit twin of a map, such as DISP16."""


def parse_name(stem: str) -> MapName:
    """Read a file's name without its suffix. The last word that names a map decides: `rough_metal_diff` is a colour."""
    stem = unicodedata.normalize("NFC", stem)
    found = list(re.finditer(r"[^\W\d_]+|\d+", stem))
    # Whole words first, so that letter case cannot matter. Then the humps of names like RockNormalGL.
    humps = list(re.finditer(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|[^\W\d_A-Za-z]+|\d+", stem))
    return _last_role(stem, found, strict=True) or _last_role(stem, humps, strict=False) or MapName(None, stem)


def _role(word: str) -> tuple[str | None, Literal["opengl", "directx"] | None]:
    for text, convention in _CONVENTIONS.items():
        if word not in _ROLES and _ROLES.get(word.removesuffix(text).removeprefix(text)) == "normal":
            return "normal", convention
    return _ROLES.get(word) or _ROLES.get(word.removesuffix("map")), None


def _last_role(stem: str, found: list[re.Match[str]], strict: bool) -> MapName | None:
    """With `strict`, only resolutions and the like may follow the role."""
    words = [match[0].casefold() for match in found]
    # Poliigon ends every name with its workflow, after the resolution: Bricks_COL_2K_METALNESS.
    if len(words) > 2 and words[-1] in ("metalness", "specular") and words[-2] in ("k", "hires"):
        before = [word for word in words[:-1] if not _QUALIFIER.fullmatch(word)]
        shouted = "col nrm refl gloss disp bump ao roughness metalness alphamasked mask sss transmission idmap normals"
        if len(before) > 1 and before[-1] in shouted.split():
            words.pop()
    for end in range(len(words), 0, -1):
        for start in range(max(end - _LONGEST_RUN, 0), end):
            role, convention = _role("".join(words[start:end]))
            if role is None and strict and start == end - 1 > 0 and end == len(words):
                role = _LETTERS.get(words[start])
            # In Metal032.png, ambientCG's preview, the word is the material's own.
            if role and not (words[start] in ("metal", "rough") and _is_asset_name(stem, found, start, end)):
                convention = convention or next((_CONVENTIONS[w] for w in words[end:] if w in _CONVENTIONS), None)
                material = stem[: found[start].start()].rstrip(" _-.")
                return MapName(role, material, convention if role == "normal" else None, words[end : end + 1] == ["16"])
        if strict and not _QUALIFIER.fullmatch(words[end - 1]) and words[end - 1] not in _CONVENTIONS:
            break
    return None


def _is_asset_name(stem: str, found: list[re.Match[str]], start: int, end: int) -> bool:
    rest = stem[found[end - 1].end() :]
    return end - start == 1 and bool(re.match(r"[0-9]{3}|[_ -]0[0-9]|[_ -]?[A-Za-z]{4}", rest))
