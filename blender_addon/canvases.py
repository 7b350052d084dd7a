"""The masks and sketches that the artist paints. Each starts transparent, and is kept inside the .blend."""

import base64
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import bpy

from . import images
from .core.backend import Json
from .core.errors import AddonError
from .core.steps import Steps

_MARK = "texcore_canvas"
_FOUND = "texcore_found"
"""On a Brush Out canvas: the mask that it started as, in compressed bits."""
_LONGER_SIDE = 1024


@dataclass(frozen=True)
class Kind:
    title: str
    advice: str
    colour: tuple[float, float, float] | None
    """The brush's, in sRGB. A sketch takes its colours from a palette."""


_MARKER = (1.0, 0.1, 0.35)
KINDS = {
    "mix_mask": Kind(
        "Mix Mask", "Paint where the second material grows. A weak stroke lets only some grow.", (1, 1, 1)
    ),
    "sketch": Kind("Sketch", "Pick a colour, and paint where that part of the example goes. The rest is free.", None),
    "reroll": Kind("Re-roll", "Brush over what you dislike. The rest of the tile stays.", _MARKER),
    "ignore": Kind("Brush Out", "Red never appears. Brush over a drain, or erase to bring a part back.", _MARKER),
}
"""By the request's field, which is also the property of `material.texcore` that holds the image."""


def new(name: str, aspect: float) -> bpy.types.Image:
    width, height = (max(1, round(_LONGER_SIDE * min(1, share))) for share in (aspect, 1 / aspect))
    image = bpy.data.images.new(name, width, height, alpha=True)
    image.generated_color, image[_MARK] = (0, 0, 0, 0), True
    return image


def load(path: Path, aspect: float) -> bpy.types.Image:
    """A picture that was painted elsewhere, for a tile of this shape."""
    unreadable = AddonError(f"{path.name} is not a picture that Blender can read. Save it as a PNG, and open that.")
    try:
        image = bpy.data.images.load(str(path))
    except RuntimeError:
        raise unreadable from None
    width, height = image.size
    if width and height and abs(width / height / aspect - 1) <= 0.02:
        image[_MARK] = True
        image.pack()
        return image
    bpy.data.images.remove(image)
    if not width * height:
        raise unreadable
    raise AddonError(
        f"{path.name} is {width}×{height}, which is not the tile's shape. Crop it to {width}×{round(width / aspect)}."
    )


def is_canvas(image: bpy.types.Image) -> bool:
    return _MARK in image


def keep(image: bpy.types.Image) -> None:
    """Blender drops unsaved paint when the file is closed."""
    if image.is_dirty and is_canvas(image) and not image.library:
        image.pack()


def keep_all() -> None:
    for image in bpy.data.images:
        keep(image)


def copy(image: bpy.types.Image) -> bpy.types.Image:
    keep(image)  # A copy has only what is stored.
    return image.copy()


def _strength(pixels: Any) -> Any:
    """(H, W, 1). Paint of any full colour counts as white does."""
    brightest = pixels[..., :3].max(2, keepdims=True)
    return brightest * pixels[..., 3:] if pixels.shape[2] == 4 else brightest


def _content(image: bpy.types.Image, kind: str) -> Any:
    """What the backend is to get, or None while nothing is painted."""
    linear = image.is_float and not image.colorspace_settings.is_data
    pixels = images.pixels_of(image)
    pixels = images.as_stored(pixels, linear) if image.is_float else pixels
    if kind == "sketch":
        return pixels if pixels.shape[2] < 4 or pixels[..., 3].any() else None
    return strength if (strength := _strength(pixels)).any() else None


def start_from(image: bpy.types.Image, mask: Path) -> None:
    """Paint a new Brush Out canvas where the backend has left the photo out, and remember that this is not brushed."""
    import numpy as np

    loaded = bpy.data.images.load(str(mask))
    try:
        small = images.pixels_of(loaded)[..., 0] > 0.5
    finally:
        bpy.data.images.remove(loaded)
    if small.any():
        rows, columns = (np.arange(new) * old // new for new, old in zip(image.size[:][::-1], small.shape, strict=True))
        found = small[rows][:, columns]
        image.pixels.foreach_set((found[::-1, :, None] * np.array([*_MARKER, 1], np.float32)).ravel())
        image[_FOUND] = base64.b64encode(zlib.compress(np.packbits(found).tobytes(), 1)).decode()
        keep(image)


def _changes(image: bpy.types.Image) -> dict[str, Any]:
    """What the artist has brushed out and brought back, by the backend's settings for the two.

    Only these are sent, so that the backend still sees the shadows that it found, and can take them out.
    """
    import numpy as np

    strength = _strength(images.pixels_of(image))
    bits = np.unpackbits(np.frombuffer(zlib.decompress(base64.b64decode(image[_FOUND])), np.uint8))
    found = np.resize(bits, strength.shape) > 0
    masks = {"ignore": strength * ~found, "include": np.float32(1) * (found & (strength < 0.5))}
    return {name: mask for name, mask in masks.items() if mask.any()}


def is_blank(image: bpy.types.Image, kind: str) -> bool:
    return not _changes(image) if _FOUND in image else _content(image, kind) is None


def as_masks(image: bpy.types.Image, folder: Path) -> Steps[Json]:
    """A Brush Out canvas as a request's `ignore` and `include`, as far as it has either."""
    masks = _changes(image) if _FOUND in image else {"ignore": _content(image, "ignore")}
    paths = {name: folder / name / f"{images.stem(image)}.png" for name, mask in masks.items() if mask is not None}
    for name, path in paths.items():
        yield from images.write_png(masks[name], False, path)
    return {name: str(path) for name, path in paths.items()}


def as_file(image: bpy.types.Image, kind: str, folder: Path) -> Steps[Path | None]:
    """The pixels as they are now, saved or not."""
    if (content := _content(image, kind)) is None:
        return None
    path = folder / f"{images.stem(image)}.png"
    yield from images.write_png(content, False, path)
    return path
