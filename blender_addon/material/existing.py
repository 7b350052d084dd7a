"""An existing material's image textures as the example: each is written as a plain map, in a folder of results."""

from pathlib import Path
from types import SimpleNamespace
from typing import Any

import bpy

from .. import images, places, tasks
from ..core.backend import Json
from ..core.errors import AddonError
from ..core.files import safe_name
from ..core.steps import Activity, Steps
from . import making
from .tracing import Texture, trace

_CHANNELS = ("red", "green", "blue", "alpha")


def _map(texture: Texture, image: bpy.types.Image) -> tuple[Any, bool]:
    """The pixels as their file stores them, top row first, and whether they need 16 bits."""
    import numpy as np

    space = image.colorspace_settings
    decoded = "srgb" in space.name.lower() and "linear" not in space.name.lower()
    encode = image.is_float and not space.is_data and (decoded or texture.role == "basecolor")
    pixels = images.as_stored(images.pixels_of(image), encode, premultiplied=image.alpha_mode != "CHANNEL_PACKED")
    if texture.channel == 3:
        values = pixels[..., 3:] if pixels.shape[2] == 4 else np.ones_like(pixels[..., :1])
    elif texture.channel is not None:
        values = pixels[..., :3][..., [min(texture.channel, pixels.shape[2] - 1)]]
    else:
        values = pixels[..., :3] if texture.role in ("basecolor", "normal") else pixels[..., :3].mean(2, keepdims=True)
    if texture.role == "height" and (values.min() < 0 or values.max() > 1):
        values = (values - values.min()) / (np.ptp(values) or 1)
    return 1 - values if texture.inverted and texture.role != "normal" else values, image.is_float


def _account(texture: Texture, image: bpy.types.Image) -> str:
    how = [texture.role, *([f"from {_CHANNELS[texture.channel]}"] if texture.channel is not None else [])]
    how += [("with green inverted" if texture.role == "normal" else "inverted")] * texture.inverted
    lost = f" The effect of {', '.join(texture.passed)} is left out." if texture.passed else ""
    return f"{image.name}: {', '.join(how)}.{lost}"


def _write_maps(activity: Activity, material: bpy.types.Material, folder: Path) -> Steps[list[str]]:
    """Returns a note on each image."""
    import numpy as np

    traced, title = trace(material), material.name
    if "basecolor" not in traced.textures:
        raise AddonError(
            f"No image texture feeds the Base Color of {title}. Choose another material, or bake this one."
        )
    notes = [f"{name}: skipped, because it feeds no map that the material has." for name in traced.unused]
    wanted = [(texture, texture.image.session_uid) for texture in traced.textures.values() if texture.image]
    for number, (texture, uid) in enumerate(wanted):
        activity.show("Reading the textures", number / len(wanted))
        activity.check()
        if (image := tasks.find(bpy.data.images, uid)) is None:
            raise AddonError(f"An image of {title} was removed while it was being read. Try again.")
        notes.append(_account(texture, image))
        word = "normal_dx" if texture.role == "normal" and texture.inverted else texture.role
        yield from images.write_png(*_map(texture, image), folder / f"{word}.png")
    for role, value in traced.values.items():
        notes.append(f"The {role} is {value:.2g} everywhere, as in {title}.")
        yield from images.write_png(np.full((4, 4, 1), value, np.float32), False, folder / f"{role}.png")
    return notes


def from_material(
    activity: Activity, context: bpy.types.Context, material: bpy.types.Material, draft: bool, given: Json
) -> Steps[str]:
    scene_uid, object_uid = context.scene.session_uid, context.object.session_uid
    title = safe_name(material.name)
    with places.results(f"{title[:30]}_source") as results:
        notes = yield from _write_maps(activity, material, results / title)
    if (scene := tasks.find(bpy.data.scenes, scene_uid)) is None:
        raise AddonError("The scene was removed while its textures were being read. Try again.")
    now = SimpleNamespace(scene=scene, object=tasks.find(bpy.data.objects, object_uid))
    message = yield from making.from_example(activity, now, results / title, draft, given)
    # The backend's notes name the copies. The artist knows the images.
    activity.notes[:] = [*notes, *(note for note in activity.notes if not note.partition(":")[0].endswith(".png"))]
    return message
