"""A folder of maps -> one example, with every map in the conventions of `Example`."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from texcore.errors import InputError
from texcore.images.example import Example
from texcore.images.read import Picture, read_image
from texcore.images.resize import resize
from texcore.materials.maps.surface import green_agreement, unit_normals
from texcore.materials.sets.map_files import SUPPLIES, MapFile, choose_files
from texcore.progress import Monitor

_CHANNEL_NAMES = ("red", "green", "blue", "alpha")
_SURE = 0.3
"""The `green_agreement` beyond which a normal map's own slopes settle its convention."""


@dataclass
class _Taken:
    pixels: np.ndarray
    bits: int
    remarks: list[str] = field(default_factory=list)


def read_map_set(folder: Path, normal_format: str, monitor: Monitor) -> tuple[Example, np.ndarray | None]:
    """The maps at the colour's size, and the colour's alpha. `monitor` hears how each file was taken."""
    chosen, left_out = choose_files(folder)
    colour_file = chosen.pop("basecolor")
    colour = read_image(colour_file.path)
    height, width = colour.pixels.shape[:2]
    maps, bits = {"basecolor": colour.pixels}, {"basecolor": min(colour.bits, 16)}
    monitor.note(" ".join([f"{colour_file.path.name}: basecolor.", *colour.notes]))
    for file in dict.fromkeys(chosen.values()):
        monitor.check()
        picture = read_image(file.path, "data")
        rows, columns = picture.pixels.shape[:2]
        # Exporters shrink a map of one value to a few pixels, whatever the material's shape.
        if abs(columns * height / (rows * width) - 1) > 0.02 and np.ptp(picture.pixels, axis=(0, 1)).any():
            raise InputError(
                f"{file.path} is {columns}×{rows}, another shape than {colour_file.path.name} at {width}×{height}, "
                "so they cannot line up. Export them alike, or move one out of the folder."
            )
        lines = []
        for name in (name for name in chosen if chosen[name] is file):
            taken = _normal(file, picture, normal_format) if name == "normal" else _scalar(file, picture, name)
            maps[name], bits[name] = resize(taken.pixels, (width, height)), taken.bits
            lines.append(", ".join([name, *taken.remarks]))
        if (columns, rows) != (width, height):
            lines.append(f"resized from {columns}×{rows} to {width}×{height}")
        monitor.note(" ".join([f"{file.path.name}: {'; '.join(lines)}.", *picture.notes]))
    if "normal" in maps:
        maps["normal"] = unit_normals(maps["normal"])
    for line in left_out:
        monitor.note(line)
    return Example(maps, bits), colour.alpha


def _scalar(file: MapFile, picture: Picture, name: str) -> _Taken:
    channel = SUPPLIES[file.role][name]
    remarks = [] if channel is None else [f"from {_CHANNEL_NAMES[channel]}"]
    pixels, alpha = picture.pixels, picture.alpha
    if channel == 3:
        values = np.ones_like(pixels[..., 0]) if alpha is None else alpha
    elif channel is not None:
        values = pixels[..., channel]
    elif name == "opacity" and alpha is not None and alpha.min() < 1:
        values, remarks = alpha, ["from alpha"]
    elif pixels[..., 0].any() and not pixels[..., 1:].any():
        values = pixels[..., 0]  # Some exporters fill only red.
    else:
        values = pixels[..., 1]
        if np.abs(pixels[::4, ::4] - values[::4, ::4, None]).mean() > 0.02:
            values = pixels.mean(2)
            remarks.append("as the mean of its channels, because it is not grey")
    if file.role in ("gloss", "metallicsmoothness") and name == "roughness":
        values = 1 - values
        remarks.append("inverted from gloss")
    low, high = float(values.min()), float(values.max())
    if name == "height" and (low < -1e-3 or high > 1 + 1e-3):
        values = (values.astype(np.float64) - low) / (high - low) if high > low else np.full_like(values, 0.5)
        remarks.append(f"scaled from {low:.4g}..{high:.4g} to 0..1")
    bits = min(picture.bits, 16)
    return _Taken(values.clip(0, 1).astype(np.float32, copy=False)[..., None], bits, remarks)


def _normal(file: MapFile, picture: Picture, normal_format: str) -> _Taken:
    taken = _Taken(picture.pixels.copy(), min(picture.bits, 16))
    pixels = taken.pixels
    sample = pixels[::4, ::4]
    if np.abs(sample - sample[..., :1]).max() < 0.02:
        raise InputError(f"{file.path} is grey, so it is no normal map. If it is a bump map, end its name in _bump.")
    if picture.bits == 32 and sample[..., :2].mean() < 0.25:
        pixels[:] = pixels / 2 + 0.5
        taken.remarks.append("from signed values")
    np.clip(pixels, 0, 1, out=pixels)
    if sample[..., 2].max() < 0.1:
        pixels[..., 2] = np.sqrt(np.maximum(1 - ((pixels[..., :2] * 2 - 1) ** 2).sum(2), 0)) / 2 + 0.5
        taken.remarks.append("with its missing blue rebuilt")
    convention, reason = file.name.convention or normal_format, ""
    if convention == "auto":
        agreement = green_agreement(pixels)
        convention = "directx" if agreement < -_SURE else "opengl"
        reason = " (judged by its slopes)" if abs(agreement) > _SURE else " (assumed: set the normal format if not)"
    if convention == "directx":
        pixels[..., 1] = 1 - pixels[..., 1]
    taken.remarks.append(f"converted from DirectX{reason}" if convention == "directx" else f"OpenGL{reason}")
    return taken
