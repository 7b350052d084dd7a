"""Files -> Blender's images, and Blender's images -> files that the backend can read."""

import struct
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import bpy

from . import places
from .core.errors import AddonError
from .core.files import replacing, safe_name, write_bytes
from .core.steps import MORE, Activity, Steps
from .overrides import save_render

OURS = "texcore"
"""The custom property that marks an image as one of the add-on's results."""


def path_of(image: bpy.types.Image) -> Path:
    return places.absolute(image.filepath_raw, image.library)


def find(path: Path) -> bpy.types.Image | None:
    named = (image for image in bpy.data.images if image.filepath_raw.endswith(path.name))
    return next((image for image in named if path_of(image) == path), None)


def load(path: Path, colour: bool = True) -> bpy.types.Image:
    """The image of a result, with a relative path. Blender reads its pixels only when something shows them."""
    if image := find(path):
        return image
    if not path.is_file():
        raise AddonError(f"{path} is missing. Keep the {places.RESULTS} folder beside the .blend, or make it again.")
    image = bpy.data.images.load(str(path))
    image.filepath_raw = places.relative(path)
    image[OURS] = True
    if not colour:
        image.colorspace_settings.is_data = True
    elif path.suffix != ".exr":
        with suppress(TypeError):  # A studio's OCIO config may name it otherwise. Its default for 8-bit files holds.
            image.colorspace_settings.name = "sRGB"
    return image


def drop_unused(images: set[bpy.types.Image]) -> None:
    """Only the data-blocks go. The files stay."""
    for image in images:
        if image and image.get(OURS) and not image.users and not image.is_dirty:
            bpy.data.images.remove(image)


def _chunk(kind: bytes, data: bytes) -> bytes:
    return struct.pack(">I", len(data)) + kind + data + struct.pack(">I", zlib.crc32(kind + data))


def pixels_of(image: bpy.types.Image) -> Any:
    """(H, W, C) floats, top row first."""
    import numpy as np

    (width, height), channels = image.size, image.channels
    if not width * height:
        raise AddonError(f"The image {image.name} has no pixels. Its file may be missing: choose another.")
    pixels = np.empty(width * height * channels, np.float32)
    image.pixels.foreach_get(pixels)
    return pixels.reshape(height, width, channels)[::-1]


def as_stored(rows: Any, linear: bool, premultiplied: bool = True) -> Any:
    """Blender's float pixels are linear and premultiplied. Its 8-bit pixels are as stored."""
    import numpy as np

    rows = np.nan_to_num(rows)
    if linear:
        alpha = rows[..., 3:] if rows.shape[2] == 4 and premultiplied else np.float32(1)
        light = np.clip(rows[..., :3] / np.where(alpha > 0, alpha, 1), 0, 1)
        rows[..., :3] = np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)
    return rows


def write_png(pixels: Any, deep: bool, path: Path, linear: bool = False) -> Steps[None]:
    """Image.save would hold the window, and would mark unsaved paint as saved."""
    import numpy as np

    height, width, channels = pixels.shape
    header = struct.pack(">IIBBBBB", width, height, 16 if deep else 8, {1: 0, 3: 2, 4: 6}[channels], 0, 0, 0)
    packer, band = zlib.compressobj(1), max(1, 16_384 // width)
    white, kind = (65_535, ">u2") if deep else (255, "u1")
    with replacing(path) as partial, partial.open("wb") as file:
        file.write(b"\x89PNG\r\n\x1a\n" + _chunk(b"IHDR", header))
        for top in range(0, height, band):
            yield MORE
            rows = (np.clip(as_stored(pixels[top : top + band], linear), 0, 1) * white + 0.5).astype(kind)
            if data := packer.compress(b"".join(b"\0" + row.tobytes() for row in rows)):
                file.write(_chunk(b"IDAT", data))
        file.write(_chunk(b"IDAT", packer.flush()) + _chunk(b"IEND", b""))


def stem(image: bpy.types.Image) -> str:
    name = Path(image.name.replace("/", "_") or "image")
    return safe_name(name.stem if name.suffix.lower() in bpy.path.extensions_image else name.name)


def is_placeholder(image: bpy.types.Image) -> bool:
    """Whether it is as Image > New made it: one colour, or a test grid."""
    return image.source == "GENERATED" and not (image.is_dirty or image.packed_file)


def _tile_files(image: bpy.types.Image) -> dict[int, Path]:
    """Of a UDIM image, by the tiles' numbers. A tile that was never saved has none."""

    def path(number: int) -> Path:
        row, column = divmod(number - 1001, 10)
        text = str(path_of(image)).replace("<UDIM>", str(number))
        return Path(text.replace("<UVTILE>", f"u{column + 1}_v{row + 1}"))

    return {
        tile.number: path(tile.number) for tile in image.tiles if image.filepath_raw and path(tile.number).is_file()
    }


def _is_blank(image: bpy.types.Image) -> bool:
    if not image.size[0]:
        return True
    pixels = pixels_of(image)
    return bool((pixels == pixels[0, 0]).all())


@contextmanager
def _opened(path: Path, like: bpy.types.Image) -> Iterator[bpy.types.Image]:
    image = bpy.data.images.load(str(path))
    try:
        image.source, image.alpha_mode = "FILE", like.alpha_mode
        image.colorspace_settings.name = like.colorspace_settings.name
        yield image
    finally:
        bpy.data.images.remove(image)


@contextmanager
def one_picture(image: bpy.types.Image, activity: Activity) -> Iterator[bpy.types.Image]:
    """An image whose pixels are one picture of `image`. If it has several, or is a placeholder, a note says so.

    Python sees only the first tile of a UDIM image. If that is blank, the first one that is not is read from its file.
    """
    if image.source == "TILED":
        first, count = image.tiles[0].number, len(image.tiles)
        for number, path in _tile_files(image).items() if _is_blank(image) else ():
            with _opened(path, image) as tile:
                if not _is_blank(tile):
                    activity.note(f"{image.name} has {count} UDIM tiles. Took {number}, since {first} is blank.")
                    yield tile
                    return
        if count > 1:
            activity.note(f"{image.name} has {count} UDIM tiles. Took {first} alone. For another, choose its file.")
    elif image.source == "SEQUENCE" and path_of(image).is_file():
        activity.note(f"{image.name} is a sequence. Took {path_of(image).name} alone. For another, choose its file.")
        with _opened(path_of(image), image) as frame:
            yield frame
        return
    elif image.source in ("MOVIE", "SEQUENCE"):
        activity.note(f"{image.name} is a movie. Took its first frame alone. For another, save that as a picture.")
    elif image.is_multiview:
        activity.note(f"{image.name} has several views. Took the first alone.")
    elif is_placeholder(image):
        activity.note(f"{image.name} is a blank placeholder: nothing was painted on it or opened in it.", "warning")
    yield image


def as_file(
    image: bpy.types.Image, scene: bpy.types.Scene, folder: Path, activity: Activity | None = None
) -> Steps[Path]:
    """A file with what the user sees in `image`, which is left as it is. One is written in `folder` if need be."""
    target = folder / f"{stem(image)}.png"
    if image.type in ("RENDER_RESULT", "COMPOSITING"):
        if bpy.app.is_job_running("RENDER"):
            raise AddonError("Blender is still rendering. Wait for it to finish.")
        if not save_render(image, scene, target):
            raise AddonError(f"{image.name} is empty. Render first, or choose another image.")
        return target
    if image.source == "FILE" and not (image.is_dirty or image.is_multiview):
        if image.packed_file:
            # The backend goes by a file's content, so the suffix need not be right.
            write_bytes(target, image.packed_file.data)
            return target
        if path_of(image).is_file():
            return path_of(image)
    with one_picture(image, activity or Activity()) as picture:
        pixels, deep = pixels_of(picture), picture.is_float
    yield from write_png(pixels, deep, target, linear=deep and not image.colorspace_settings.is_data)
    return target
