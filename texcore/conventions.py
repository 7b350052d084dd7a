"""How vendors and engines name and pack maps. Reading a set and exporting one both go by these tables."""

import re
from dataclasses import dataclass
from typing import Literal

Layout = tuple[str, str, str, str]
"""What red, green, blue and alpha hold: each a key of `WORDS`, or "" for nothing that a material has."""
Convention = Literal["opengl", "directx"]

BATCH_RECORDS = ".texcore-batch"
"""The folder that records what a batch has finished, and so marks the one above it as results, not sources."""

LAYERS, COVER = ("first", "second"), "cover"
"""What a mix's two sources and its cover map are called, in its bands and its files."""

WORDS = {
    "basecolor": "basecolor basecolour basemap albedo alb color colour col clr diffuse diff dif",
    "normal": "normal normals nor nrm norm nrml nml normalbump",
    "roughness": "roughness rough rgh",
    "gloss": "smoothness glossiness gloss glossy smooth gls",
    "height": "height heights displacement displace disp displ dsp hgt ht parallax",
    "bump": "bump bmp",
    "ao": "ao ambientocclusion ambientocc ambocc occlusion occ mixedao",
    "metallic": "metallic metalness metallness metalic metal mtl met",
    "opacity": "opacity alpha alphamasked transparency opac cutout mask",
    "specular": "specular spec specularlevel specularcolor reflection refl",
    "other": "cavity curvature edge emission emissive emissioncolor emissivecolor emit translucency translucent "
    "transmission sss subsurface subsurfacecolor scatteringcolor sheencolor fuzz id idmap materialid ior anisotropy "
    "sheen scattering thickness bentnormal bentnormals normalbent worldnormal objectnormal worldspacenormal "
    "normalobject normalworld detailmask detailnormal detailalbedo coatnormal coatroughness coatcolor "
    "clearcoatnormal clearcoatroughness sheenroughness",
    "preview": "preview previews thumb thumbs thumbnail thumbnails sphere cube render renders",
}
"""What a file or a channel can hold -> the words for it. Of two files for one map, the earlier word wins."""

MAPS = {name: name for name in ("basecolor", "normal", "roughness", "height", "ao", "metallic", "opacity")}
MAPS |= {"gloss": "roughness", "bump": "height"}
"""Those of `WORDS` that give a map of the material -> that map."""

LETTERS = {
    "bc": "basecolor",
    "c": "basecolor",
    "d": "basecolor height",
    "b": "basecolor bump",
    "a": "basecolor opacity",
    "n": "normal",
    "nm": "normal",
    "r": "roughness",
    "g": "gloss",
    "h": "height",
    "dp": "height",
    "o": "ao",
    "m": "metallic",
    "mt": "metallic",
    "op": "opacity",
    "s": "specular",
    "e": "other",
}
"""Abbreviations that end a name, as in T_Rock_N. A second meaning holds where another file is the colour."""

CHANNEL_LETTERS = {
    "ao": "ao",
    "dp": "height",
    "o": "ao",
    "a": "ao",
    "r": "roughness",
    "s": "gloss",
    "g": "gloss",
    "m": "metallic",
    "h": "height",
    "d": "height",
    "e": "other",
    "c": "other",
}
"""The letters of a name that spells its channels in order, as ORM and MRA do."""

_UNITY_MASK: Layout = ("metallic", "ao", "", "gloss")
_ORM: Layout = ("ao", "roughness", "metallic", "")
PACKINGS: dict[str, Layout] = {
    "orm": _ORM,
    "arm": _ORM,
    "rma": ("roughness", "metallic", "ao", ""),
    "mra": ("metallic", "roughness", "ao", ""),
    "ord": ("ao", "roughness", "height", ""),
    "maskmap": _UNITY_MASK,
    "mads": _UNITY_MASK,
    "mods": _UNITY_MASK,
    "mer": ("metallic", "", "roughness", ""),
}
"""Packed files that are known by one word, whatever stands beside them."""

PAIRS: dict[tuple[str, str], Layout] = {
    ("metallic", "roughness"): ("", "roughness", "metallic", ""),  # glTF
    ("metallic", "gloss"): ("metallic", "metallic", "metallic", "gloss"),  # Unity
    ("specular", "gloss"): ("", "", "", "gloss"),
    ("roughness", "ao"): ("", "roughness", "", ""),  # Poly Haven
}
"""Names of two maps whose channels are not in the order of the words."""

LABPBR_NORMAL: Layout = ("normal", "normal", "ao", "height")
LABPBR_SPECULAR: Layout = ("gloss", "metallic", "", "")
LABPBR_METAL = 230
"""The green from which a LabPBR pixel is a metal. Below it, green is a reflectance."""

CONVENTIONS: dict[str, Convention] = {
    "gl": "opengl",
    "ogl": "opengl",
    "opengl": "opengl",
    "dx": "directx",
    "directx": "directx",
}
MEANINGS = {word: content for content, words in WORDS.items() for word in words.split()}


def spell_out(*contents: str) -> Layout:
    """The channels of a file that holds these in order. A colour or a normal takes three, and a lone map is grey."""
    first, *rest = contents
    count = 3 if not rest or first == "basecolor" else 4 - len(rest) if first == "normal" else 1
    red, green, blue, alpha, *_ = [first] * count + rest + [""] * 3
    return red, green, blue, alpha


def parse_layout(text: str) -> tuple[Layout, Convention | None]:
    """`roughness`, `normal-directx,height`, `metallic,ao,-,smoothness`, `orm` or `skip`. Raises ValueError."""
    words = [re.sub(r"[\s_-]+", "", part) for part in re.split(r"[,+]", text.casefold())]
    if len(words) == 1 and words[0] in PACKINGS:
        return PACKINGS[words[0]], None
    contents, convention = [], None
    for word in words:
        if word.startswith("normal") and word.removeprefix("normal") in CONVENTIONS:
            word, convention = "normal", CONVENTIONS[word.removeprefix("normal")]
        if MEANINGS.get(word) not in MAPS and word not in ("", "skip", "ignore", "none"):
            raise ValueError(
                f"{word!r} is no map. Use basecolor, normal, normal-opengl, normal-directx, roughness, smoothness, "
                "height, ao, metallic, opacity or skip, or one for each channel, as in metallic,ao,-,smoothness"
            )
        contents.append(MEANINGS.get(word, ""))
    most = {"basecolor": 2, "normal": 3}.get(contents[0], 4)
    if len(contents) == 4 and len(set(contents[:3])) == 1:
        return (contents[0], contents[0], contents[0], contents[3]), convention
    if not text.strip() or len(contents) > most or {"basecolor", "normal"} & set(contents[1:]):
        raise ValueError(f"{text!r} does not fit four channels. A colour or a normal comes first, and takes three")
    return spell_out(*contents), convention


@dataclass(frozen=True)
class Preset:
    files: dict[str, Layout]
    """Each file's name, with {} for the material's, and its channels."""
    normals: Convention = "opengl"
    formats: tuple[str, ...] = ("png", "tiff", "exr")


_COLOUR, _NORMAL, _HEIGHT = spell_out("basecolor", "opacity"), spell_out("normal"), spell_out("height")
PRESETS = {
    "plain": Preset({f"{{}}_{name}": spell_out(name) for name in dict.fromkeys(MAPS.values())}),
    "unreal": Preset({"T_{}_D": _COLOUR, "T_{}_N": _NORMAL, "T_{}_ORM": _ORM, "T_{}_H": _HEIGHT}, "directx"),
    "unity-urp": Preset(
        {"{}_BaseMap": _COLOUR, "{}_Normal": _NORMAL, "{}_MetallicSmoothness": _UNITY_MASK, "{}_Height": _HEIGHT}
    ),
    "unity-hdrp": Preset(
        {"{}_BaseMap": _COLOUR, "{}_Normal": _NORMAL, "{}_MaskMap": _UNITY_MASK, "{}_Height": _HEIGHT}
    ),
    "godot": Preset(
        {"{}_albedo": _COLOUR, "{}_normal": _NORMAL, "{}_orm": _ORM, "{}_height": _HEIGHT}, formats=("png", "exr")
    ),
    "gltf": Preset(
        {"{}_baseColor": _COLOUR, "{}_normal": _NORMAL, "{}_occlusionRoughnessMetallic": _ORM, "{}_height": _HEIGHT},
        formats=("png",),
    ),
}
