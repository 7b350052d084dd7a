"""Any image file -> upright float pixels with straight alpha, as sRGB colour or as untouched data."""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from texcore.compute.filtering import resize
from texcore.errors import InputError
from texcore.images.colour import Conversion, luminance
from texcore.images.decode import decode
from texcore.images.stored import Stored, is_uniform
from texcore.images.to_srgb import choose_conversion, inks_to_rgb
from texcore.progress import Monitor, Note

PixelKind = Literal["colour", "data"]

BAND_PIXELS = 1 << 17
"""Pixels are converted this many at a time, which stay in the cache and spare a large photo several copies."""
_BRIGHTEST = 1e30
"""Floats are clipped to this, so that a colour matrix cannot overflow float32."""


@dataclass(frozen=True)
class Picture:
    pixels: np.ndarray
    """Float32 (H, W, 3) with straight alpha. Colour is sRGB-encoded in 0..1. Data is the stored numbers, with
    integers scaled to 0..1."""
    alpha: np.ndarray | None
    """Float32 (H, W) in 0..1."""
    bits: int
    """8, 16 or 32."""
    notes: tuple[Note, ...]
    """The conversions that were made."""


def read_image(path: Path, kind: PixelKind = "colour") -> Picture:
    """Read a picture in any supported format. Raises `InputError` if it is missing, too large or damaged."""
    return interpret(path, decode(path), kind)


def read_mask(path: Path, size: tuple[int, int] | None = None) -> np.ndarray:
    """How white a picture is, as (H, W) in 0..1 at `size` = (width, height) or its own. Transparent is black."""
    picture = read_image(path, "data")
    mask = luminance(picture.pixels).clip(0, 1)
    if picture.alpha is not None:
        mask *= picture.alpha
    return resize(mask, size) if size else mask


def note_if_blank(name: str, maps: Iterable[np.ndarray], monitor: Monitor) -> None:
    """Warn of a source that has no picture in any of its `maps`, as a placeholder or an empty render has none."""
    if all(map(is_uniform, maps)):
        advice = "If it should show something, it is a placeholder: export the picture again."
        monitor.note(f"{name} is one flat colour, and so is the result. {advice}", "warning")


def interpret(path: Path, stored: Stored, kind: PixelKind) -> Picture:
    """Turn the numbers decoded from `path` into a picture."""
    convert: Conversion | None = inks_to_rgb if stored.samples.shape[2] == 4 else None
    notes = list(stored.notes)
    if stored.frames > 1:
        used = f"the first of {stored.frames} frames"
        if stored.frame > 1:
            used = f"frame {stored.frame} of {stored.frames}, the first that is not blank"
        notes.append(f"Used only {used}. To use them all, give a folder of frames.")
    if kind == "colour":
        convert, remarks = choose_conversion(stored)
        notes += remarks
    if stored.orientation in range(2, 9):
        notes.append(Note("Turned upright, as its orientation tag asks.", "routine"))
    samples = _upright(_finite(path, stored.samples, notes), stored.orientation)
    alpha = None
    if stored.alpha is not None:
        alpha = np.nan_to_num(_unit(_upright(stored.alpha, stored.orientation)), copy=False, nan=1).clip(0, 1)

    height, width = samples.shape[:2]
    pixels = np.empty((height, width, 3), np.float32)
    too_bright = 0
    step = max(1, BAND_PIXELS // width)
    for rows in (slice(top, top + step) for top in range(0, height, step)):
        band = _unit(samples[rows])
        if kind == "colour" and (stored.premultiplied or stored.bits == 32):
            band = band.clip(-_BRIGHTEST, _BRIGHTEST)
            if stored.premultiplied and alpha is not None:
                band /= np.where(alpha[rows] > 1e-6, alpha[rows], 1)[..., None]
            if stored.linear:
                too_bright += int(np.count_nonzero(band > 1.001))
            if stored.icc or not stored.linear:
                band = band.clip(0, 1)
        pixels[rows] = convert(band).clip(0, 1) if convert else band
    if too_bright:
        notes.append(f"Clipped the values that are brighter than white ({too_bright / samples.size:.1%} of all).")
    return Picture(pixels, alpha, stored.bits, tuple(map(Note, notes)))


def _unit(samples: np.ndarray) -> np.ndarray:
    return np.divide(samples, np.iinfo(samples.dtype).max if samples.dtype.kind == "u" else 1, dtype=np.float32)


def _upright(samples: np.ndarray, orientation: int) -> np.ndarray:
    if orientation in (5, 6, 7, 8):
        samples = samples.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        samples = samples[:, ::-1]
    if orientation in (3, 4, 7, 8):
        samples = samples[::-1]
    return np.ascontiguousarray(samples) if orientation > 1 else samples


def _finite(path: Path, samples: np.ndarray, notes: list[str]) -> np.ndarray:
    """Give each NaN or infinite value that of the nearest sound pixel, before a filter can spread it."""
    if samples.dtype.kind != "f" or (sound := np.isfinite(samples)).all():
        return samples
    from scipy.ndimage import distance_transform_cdt

    whole = sound.all(2)
    if not whole.any():
        raise InputError(f"{path} holds only NaN or infinite pixels. Render or export it again.")
    rows, columns = distance_transform_cdt(~whole, return_distances=False, return_indices=True)
    count = np.count_nonzero(~whole)
    notes.append(Note(f"Replaced {count:,} NaN or infinite pixels with their neighbours.", "warning"))
    return np.where(sound, samples, samples[rows, columns])
