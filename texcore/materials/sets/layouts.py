"""What each channel of a file holds: by its name, and then checked against its pixels."""

from dataclasses import dataclass, field

from texcore.conventions import (
    LABPBR_NORMAL,
    LABPBR_SPECULAR,
    MAPS,
    PACKINGS,
    PAIRS,
    Convention,
    Layout,
    spell_out,
)
from texcore.materials.sets.names import MapName
from texcore.materials.sets.traits import Traits

NOTHING: Layout = ("", "", "", "")


@dataclass
class Finding:
    layout: Layout
    remarks: list[str] = field(default_factory=list)
    """Why it is not as the name says. If the layout is `NOTHING`, why the file is skipped."""
    likely: Convention | None = None
    """The convention that files of this kind have."""
    labpbr: bool = False


@dataclass(frozen=True)
class SetContext:
    """Facts about the rest of the set, which help to interpret one file."""

    plain_colour: bool
    """The colour is named after the material alone, as in LabPBR."""
    has_packed_s: bool
    has_normal: bool
    has_labpbr_normal: bool


def named_layout(name: MapName) -> Layout:
    contents = name.contents
    if not contents:
        return NOTHING
    layout = PACKINGS.get(contents[0]) or (PAIRS.get(contents) if len(contents) == 2 else None) or spell_out(*contents)  # type: ignore[arg-type]
    red, green, blue, alpha = (content if content in MAPS else "" for content in layout)
    return red, green, blue, alpha


def _with_alpha(layout: Layout, content: str) -> Layout:
    return layout[0], layout[1], layout[2], content


def _normal(name: MapName, traits: Traits, context: SetContext) -> Finding:
    layout = named_layout(name)
    if name.word == "n" and not traits.x_is_in_alpha and not traits.is_grey:
        if (context.plain_colour and context.has_packed_s) or (
            traits.blue_is_another_map and (context.plain_colour or context.has_packed_s)
        ):
            holds_z = traits.varies(2) and not traits.blue_is_another_map
            lab = spell_out("normal", "height") if holds_z else LABPBR_NORMAL
            return Finding(lab if traits.has_alpha else _with_alpha(lab, ""), ["as LabPBR"], "directx", labpbr=True)
        if context.plain_colour and traits.varies(3):
            return Finding(spell_out("normal", "height"))
    unreal = name.word == "n" and name.material[:2].casefold() in ("t_", "t-", "t ", "t.")
    return Finding(layout, likely="directx" if unreal else None)


def _unknown_packing(word: str) -> Finding:
    return Finding(NOTHING, [f"its channels are separate maps, and {word!r} does not say which"])


def _single(name: MapName, traits: Traits, context: SetContext) -> Finding:
    """A file that is named as one grey map."""
    (content,) = name.contents
    own = spell_out(content)
    if traits.is_normal and (content in ("bump", "height") or traits.varies(0) or traits.varies(1)):
        return Finding(
            spell_out("normal"), [f"by its pixels, which are a normal map's, although it is named {name.word!r}"]
        )
    if name.word == "a" and not traits.is_two_toned:
        return Finding(spell_out("ao"))
    if traits.is_packed and not (traits.is_empty(1) and traits.is_empty(2)):
        if content in ("metallic", "opacity") and traits.has_alpha and name.word in ("mask", "m"):
            return Finding(PACKINGS["maskmap"], ["as Unity's mask map"])
        if content == "metallic" and traits.has_alpha:
            return Finding(PACKINGS["maskmap"], ["as Unity packs it"])
        if name.abbreviated or name.word == "mask":
            return _unknown_packing(name.word)
        varying = [channel for channel in range(3) if traits.varies(channel)]
        usual = {"roughness": 1, "metallic": 2}.get(content, 0)  # As in glTF.
        channel = usual if usual in varying or not varying else varying[0]
        red, green, blue = (content if index == channel else "" for index in range(3))
        return Finding((red, green, blue, ""))
    if content == "metallic" and traits.has_alpha:
        return Finding(_with_alpha(own, "gloss"))
    if content == "opacity" and traits.has_alpha:
        return Finding(_with_alpha(NOTHING, "opacity"))
    return Finding(own)


def _several(name: MapName, traits: Traits) -> Finding:
    """A file that is named as several grey maps."""
    contents, layout = name.contents, named_layout(name)
    known = [content if content in MAPS else "" for content in contents]
    if len(contents) == 2:
        if traits.is_grey and traits.varies(3):
            return Finding(_with_alpha(spell_out(known[0]), known[1]))
        if contents == ("metallic", "gloss") and traits.is_packed and not traits.is_empty(1):
            return Finding(PACKINGS["maskmap"] if traits.alpha is not None else spell_out(*known))
        if contents == ("roughness", "metallic") and not traits.is_empty(2):
            return (
                Finding(PAIRS["metallic", "roughness"]) if traits.varies(2) or not traits.varies(0) else Finding(layout)
            )
        if contents == ("roughness", "metallic") and not traits.varies(0) and traits.rgb[..., 0].mean() % 1 < 0.01:
            return Finding(PAIRS["metallic", "roughness"])
        if contents not in PAIRS and traits.varies(3) and not traits.varies(1):
            return Finding((known[0], "", "", known[1]))
    if len(contents) == 3 and traits.has_alpha and not traits.varies(2) and known[2] == "gloss":
        return Finding((known[0], known[1], "", "gloss"))
    return Finding(layout)


def check_layout(name: MapName, traits: Traits, context: SetContext) -> Finding:
    """Of a file that is not the colour."""
    first = name.contents[0] if name.contents else ""
    if first == "normal":
        return _normal(name, traits, context)
    if name.contents == ("specular",):
        if name.word == "s" and traits.is_packed:
            if context.plain_colour or context.has_labpbr_normal:
                return Finding(LABPBR_SPECULAR, ["as LabPBR"], labpbr=True)
            return _unknown_packing(name.word)
        if traits.varies(3):
            return Finding(_with_alpha(NOTHING, "gloss"))
        return Finding(NOTHING, ["a specular map has no place in the material"])
    if not first:
        if traits.is_normal and traits.varies(0) and not context.has_normal:
            return Finding(spell_out("normal"), ["by its pixels alone"])
        return Finding(NOTHING, ["its name is that of no map"])
    return _single(name, traits, context) if len(name.contents) == 1 and first in MAPS else _several(name, traits)
