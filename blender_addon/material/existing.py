"""An existing material's image textures as the example: each is written as a plain map, in a folder of results.

The settings of its nodes go into those maps or into the new material's controls. What cannot is named in a note.
"""

import math
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import bpy

from .. import images, places, tasks
from ..core.backend import Json
from ..core.errors import AddonError
from ..core.files import safe_name
from ..core.steps import MORE, Activity, Steps
from . import fitting, making, sizing
from .rendered import unit
from .tracing import Texture, Traced, trace

_CHANNELS = ("red", "green", "blue", "alpha")
_OF_OURS = ("bump", "depth", "occlusion", "rotation", "relief", "mapping")
_STRENGTHS = {"normal": "bump", "ao": "occlusion"}
"""The control that takes the strength of each of these maps."""
_UNSQUARE = 1.1
"""A picture that its Mapping node stretches by more than this factor gets a note."""


def _values(texture: Texture, image: bpy.types.Image) -> Any:
    """What the shader gets, top row first: linear for a colour, and as rendered for any other map."""
    import numpy as np

    pixels, space = np.nan_to_num(images.pixels_of(image)), image.colorspace_settings
    if texture.channel == 3:
        return pixels[..., 3:] if pixels.shape[2] == 4 else np.ones_like(pixels[..., :1])
    values = pixels[..., :3]
    if image.is_float and not space.is_data and image.alpha_mode != "CHANNEL_PACKED" and pixels.shape[2] == 4:
        values = values / np.where(pixels[..., 3:] > 0, pixels[..., 3:], 1)
    is_encoded = "srgb" in space.name.lower() and "linear" not in space.name.lower()
    if texture.role == "normal":  # Under sRGB it is a slip, and its file has the directions that were meant.
        return images.as_stored(values, image.is_float and is_encoded)
    if is_encoded and not image.is_float:
        values = np.where(values <= 0.04045, values / 12.92, ((values + 0.055) / 1.055) ** 2.4)
    if texture.channel is not None:
        return values[..., [min(texture.channel, values.shape[2] - 1)]]
    return values if texture.role == "basecolor" else values.mean(2, keepdims=True)


def _map(texture: Texture, image: bpy.types.Image) -> tuple[Any, float]:
    """The pixels as a file stores them, and for a height the share of its distance that they span."""
    import numpy as np

    values = _values(texture, image)
    if texture.role == "normal":
        values = np.broadcast_to(values, (*values.shape[:2], 3)).copy()
        values[..., 1] = 1 - values[..., 1] if texture.gain < 0 else values[..., 1]
        return values, 1.0
    if texture.role in ("height", "bump"):
        values, span = 1 - values if texture.gain * (texture.distance or 1) < 0 else values, abs(texture.gain)
        if values.min() < 0 or values.max() > 1:
            return (values - values.min()) / (np.ptp(values) or 1), span * float(np.ptp(values))
        return values, span
    return images.as_stored(values * texture.gain + texture.offset, texture.role == "basecolor"), 1.0


def _weakened(stored: Any, strength: float) -> Any:
    """The unit normals that a Normal Map node makes of a stored map, or of none."""
    import numpy as np

    normals = np.array([[[0, 0, 1]]], np.float32) if stored is None else stored * 2 - 1
    return unit(normals * (strength, strength, min(strength, 1)) + (0, 0, 1 - min(strength, 1)))


def _bumped(normals: Any, height: Any, rise: float, strength: float) -> Any:
    """What a Bump node makes of unit `normals`. `rise` is the height of the values from 0 to 1, in pixels."""
    import numpy as np

    down, right = np.gradient(height[..., 0] * rise)
    if normals.shape[:2] not in ((1, 1), right.shape):
        rows, columns = (np.arange(new) * old // new for new, old in zip(normals.shape, right.shape, strict=False))
        stretch = np.divide(right.shape, normals.shape[:2])
        down, right = (slope[np.ix_(rows, columns)] * stretch.mean() for slope in (down, right))
    bent = unit(normals + np.dstack([-right, down, 0 * right]))
    return unit(normals + strength * (bent - normals))


def _account(texture: Texture, image: bpy.types.Image) -> str:
    how = [texture.role, *([f"from {_CHANNELS[texture.channel]}"] if texture.channel is not None else [])]
    how += [("with green inverted" if texture.role == "normal" else "inverted")] * (texture.gain < 0)
    how += [f"times {abs(texture.gain):.2g}"] * (abs(texture.gain) != 1)
    how += [f"at a strength of {texture.strength:.2g}"] * (texture.strength not in (0, 1))
    return f"{image.name}: {', '.join(how)}."


def _width(traced: Traced, uv_length: float | None) -> float | None:
    """How wide the colour image is in the world."""
    placement = traced.textures["basecolor"].placement
    return uv_length / placement.scale[0] if placement and uv_length else None


def _left_out(traced: Traced, title: str, width: float | None) -> list[str]:
    colour, notes = traced.textures["basecolor"], []
    for texture in traced.textures.values():
        assert texture.image
        if texture.passed:
            notes.append(f"{texture.image.name}: the effect of {', '.join(texture.passed)} is left out.")
        if texture.placement != colour.placement and colour.placement and texture.role != "height":
            notes.append(f"{texture.image.name} is mapped otherwise than the colour, and is now laid as that is.")
    if colour.image and colour.placement and colour.image.size[1]:
        stretch = colour.placement.scale[0] * colour.image.size[0] / (colour.placement.scale[1] * colour.image.size[1])
        if abs(math.log(stretch)) > math.log(_UNSQUARE) and colour.placement.scale[0] != colour.placement.scale[1]:
            notes.append(f"{title} stretches {colour.image.name}. The new material has it in its own proportions.")
    if width is None:
        notes.append(f"The size of {title} on the object is not known, so the new one's is a guess. Set Real Size.")
        notes += ["The strength of its Bump node is left out. Set Bump."] * ("bump" in traced.textures)
    return notes + [f"{what[0].upper()}{what[1:]} is left out." for what in traced.lost]


def _write_maps(activity: Activity, traced: Traced, width: float | None, folder: Path) -> Steps[Json]:
    """Returns the new material's controls."""
    import numpy as np

    wanted = [(texture, texture.image.session_uid) for texture in traced.textures.values() if texture.image]
    maps, depths, deep, look = {}, {}, {"height"}, {}
    for number, (texture, uid) in enumerate(wanted):
        activity.show("Reading the textures", number / len(wanted))
        activity.check()
        if (image := tasks.find(bpy.data.images, uid)) is None:
            raise AddonError("An image of the material was removed while it was being read. Try again.")
        if images.is_placeholder(image) and texture.role in ("normal", "bump", "height"):
            activity.note(f"{image.name}: skipped, because it is a blank placeholder.", "warning")
            continue
        activity.note(_account(texture, image))
        with images.one_picture(image, activity) as picture:
            maps[texture.role], span = _map(texture, picture)
        deep |= {texture.role} if image.is_float else set()
        if texture.distance is not None:
            depths[texture.role] = abs(texture.distance) * span
        if texture.role in _STRENGTHS:
            look[_STRENGTHS[texture.role]] = texture.strength
        yield MORE
    if depths:
        look["depth"] = depths["height" if "height" in depths else "bump"]
    if (height := maps.pop("bump", None)) is not None:
        maps.setdefault("height", height)
        if width and "bump" in depths:
            rise = depths["bump"] * height.shape[1] / width
            normals = _weakened(maps.get("normal"), look.pop("bump", 1.0))
            maps["normal"] = _bumped(normals, height, rise, traced.textures["bump"].strength) / 2 + 0.5
            deep.add("normal")
    maps |= {role: np.full((4, 4, 1), value, np.float32) for role, value in traced.values.items()}
    for role, pixels in maps.items():
        word = "normal_gl" if role == "normal" else role
        yield from images.write_png(pixels, role in deep, folder / f"{word}.png")
    return look


def _finish(look: Json, width: float | None, shader_inputs: Json, record: Any) -> None:
    if width:
        sizing.set_example_width(record, width)
    for name, value in look.items():
        setattr(record, name, value)
    for shader in (node for node in record.id_data.node_tree.nodes if node.type == "BSDF_PRINCIPLED"):
        for name, value in shader_inputs.items():
            if not shader.inputs[name].is_linked:
                shader.inputs[name].default_value = value


def _wearer(context: bpy.types.Context, material: bpy.types.Material) -> bpy.types.Object:
    """An object that has the material. Failing that, the one that gets the new material."""
    objects = (context.object, *context.scene.objects)
    return next((one for one in objects if any(s.material == material for s in one.material_slots)), context.object)


def from_material(
    activity: Activity, context: bpy.types.Context, material: bpy.types.Material, draft: bool, given: Json
) -> Steps[str]:
    scene_uid, object_uid = context.scene.session_uid, context.object.session_uid
    traced, name, title = trace(material), material.name, safe_name(material.name)
    if "basecolor" not in traced.textures:
        raise AddonError(f"No image texture feeds the Base Color of {name}. Choose another material, or bake this one.")
    colour, record = traced.textures["basecolor"], material.texcore
    if colour.image and images.is_placeholder(colour.image):
        raise AddonError(f"The colour of {name} is {colour.image.name}, a blank placeholder. Open a picture there.")
    uv_length = fitting.measure(_wearer(context, material), material).uv_length
    width = record.tile_size if record.variants else _width(traced, uv_length)
    own: Json = {"rotation": colour.placement.rotation} if colour.placement and colour.placement.rotation else {}
    own |= {"relief": "DISPLACE"} if material.displacement_method != "BUMP" and "height" in traced.textures else {}
    own |= {control: getattr(record, control) for control in _OF_OURS} if record.variants else {}
    for note in _left_out(traced, name, width):
        activity.note(note, "warning")
    for image in traced.unused:
        activity.note(f"{image}: skipped, because it feeds no map that a tile can have.")
    for role, value in traced.values.items():
        activity.note(f"The {role} is {value:.2g} everywhere, as in {name}.")
    with places.results(f"{title[:30]}_source") as results:
        look = yield from _write_maps(activity, traced, width, results / title)
    if (scene := tasks.find(bpy.data.scenes, scene_uid)) is None:
        raise AddonError("The scene was removed while its textures were being read. Try again.")
    now, ours = SimpleNamespace(scene=scene, object=tasks.find(bpy.data.objects, object_uid)), len(activity.notes)
    finish = partial(_finish, look | own, width, traced.shader)
    message = yield from making.from_example(activity, now, results / title, draft, given, finish)
    # The backend's notes name the copies. The artist knows the images.
    activity.notes[ours:] = [note for note in activity.notes[ours:] if not note.partition(":")[0].endswith(".png")]
    return message
