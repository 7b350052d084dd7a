"""A photo or a folder of maps -> the example that a texture is learnt from."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import ndimage

from texcore import limits
from texcore.compute.filtering import resize
from texcore.errors import InputError
from texcore.images.example import Example
from texcore.images.exif import focal_length
from texcore.images.pixel_art import pixel_grid
from texcore.images.read import read_mask
from texcore.materials.photos.alpha import is_cut_out
from texcore.materials.photos.prepare import Origin, Prepared, prepare
from texcore.materials.scan.relief import height_map
from texcore.materials.sets.reading import read_source
from texcore.materials.sets.scans import scan_photos
from texcore.materials.sets.sources import is_map_set, source_name
from texcore.progress import Monitor
from texcore.settings import PhotoSettings
from texcore.synthesis.analysis.order import tiling_axes

__all__ = ["is_map_set", "load_example", "load_source", "source_name"]

_LEAST_USABLE = 0.02


def load_source(source: Path, settings: PhotoSettings, monitor: Monitor) -> Prepared:
    """Read a photo or a folder of maps, apply the user's masks, and prepare it. Raises `InputError`."""
    example, alpha = read_source(source, settings, monitor)
    _check_size(source, example)
    if alpha is not None:
        example = _apply_alpha(example, alpha, settings.alpha, monitor)
    if settings.ignore:
        example = _apply_mask(example, settings.ignore, monitor)
    if example.usable is not None:
        _check_usable(source, example.usable)
    keep = None if settings.include is None else _read_mask(settings.include, example, monitor) > 0.5
    monitor.check()
    origin = _origin(source, example)
    prepared = prepare(example, origin, settings, keep, monitor)
    _check_size(source, prepared.example)
    if prepared.example.usable is not None and prepared.example.usable is not example.usable:
        _check_usable(source, prepared.example.usable)
    is_scan = not origin.is_lit
    return replace(prepared, example=_with_fitted_height(prepared.example)) if is_scan else prepared


def load_example(source: Path, settings: PhotoSettings, monitor: Monitor) -> Example:
    return load_source(source, settings, monitor).example


def _origin(source: Path, example: Example) -> Origin:
    if len(example.maps) > 1 and (photos := scan_photos(source)):
        return Origin(is_photo=True, is_lit=False, focal=focal_length(photos[0], example.size))
    # The colour of a finished map set has no light in it, and lines that go on across a picture's edges are as the
    # artist meant them.
    is_drawn, wraps = pixel_grid(example.colour) is not None, tiling_axes(example)
    is_photo = len(example.maps) == 1 and not is_drawn and not all(wraps)
    is_final = is_drawn or any(wraps)
    return Origin(is_photo, is_final=is_final, focal=focal_length(source, example.size) if is_photo else None)


def _with_fitted_height(scan: Example) -> Example:
    """A scan's height spans all that was photographed, so an object that is now left out may have set its range."""
    height, _ = height_map(scan.maps["height"], scan.usable)
    return replace(scan, maps=scan.maps | {"height": height})


def _apply_alpha(example: Example, alpha: np.ndarray, holds: str, monitor: Monitor) -> Example:
    if holds == "opacity" or (holds == "auto" and is_cut_out(alpha)):
        remedy = " It is many separate shapes. To leave out what is transparent instead, give --alpha mask."
        monitor.note("Took the colour map's alpha as the opacity." + remedy * (holds == "auto"))
        bits = example.bits | {"opacity": example.bits["basecolor"]}
        return Example(example.maps | {"opacity": alpha[..., None]}, bits)
    # A picture that is evenly see-through has no part that was cut out.
    hidden = alpha <= 0.5 * alpha.max()
    if not hidden.any():
        return example
    remedy = " To keep it as the opacity, give --alpha opacity." * (holds == "auto")
    monitor.note(f"Left out the transparent {hidden.mean():.0%} of the picture.{remedy}")
    return _without(example, hidden)


def _read_mask(path: Path, example: Example, monitor: Monitor) -> np.ndarray:
    mask = read_mask(path)
    (rows, columns), (width, height) = mask.shape, example.size
    if abs(columns * height / (rows * width) - 1) > 0.02:
        monitor.note(
            f"The mask {path.name} is {columns}×{rows}, another shape than the picture at {width}×{height}, "
            "and was stretched over it. Check that it covers what it should."
        )
    return mask


def _apply_mask(example: Example, path: Path, monitor: Monitor) -> Example:
    hidden = resize(_read_mask(path, example, monitor), example.size) > 0.25
    if not hidden.any():
        monitor.note(f"Nothing is white in the mask {path.name}, so nothing was left out.")
        return example
    monitor.note(f"Left out the {hidden.mean():.0%} of the picture that is white in {path.name}.")
    return _without(example, hidden)


def _without(example: Example, hidden: np.ndarray) -> Example:
    """Two more pixels go all round, since an object's colour bleeds into those."""
    usable = ~ndimage.maximum_filter(hidden, 5)
    return replace(example, usable=usable if example.usable is None else usable & example.usable)


def _check_size(source: Path, example: Example) -> None:
    if min(example.size) < limits.MIN_EXAMPLE_SIDE:
        raise InputError(
            f"{source} is too small to learn from: {example.size[0]}×{example.size[1]} pixels. "
            f"Use a picture of at least {limits.MIN_EXAMPLE_SIDE} a side, and 500 or more for a good result."
        )


def _check_usable(source: Path, usable: np.ndarray) -> None:
    side = limits.MIN_EXAMPLE_SIDE
    if usable.mean() < _LEAST_USABLE or not ndimage.minimum_filter(usable, side, mode="constant").any():
        raise InputError(
            f"Too little of {source} is left to learn from: the rest is masked or transparent. Keep at least "
            f"{_LEAST_USABLE:.0%} of it, with a whole {side}×{side} square. In a mask, white is what is left out. "
            "For a cut-out, give --alpha opacity."
        )
