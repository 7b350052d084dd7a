"""The maps that an example lacks: from its real relief where it has one, and otherwise from its picture."""

from dataclasses import replace

import numpy as np

from texcore.images.example import Example
from texcore.images.pixel_art import pixel_grid
from texcore.materials.maps.from_height import complete_from_height
from texcore.materials.maps.prediction import Prediction, predict_surface
from texcore.materials.maps.spectrum import Wrap
from texcore.materials.maps.surface import normals_of_slopes
from texcore.progress import Monitor, Stopwatch
from texcore.settings import MapSettings

_LEAST_SIDE = 48
"""In pixels. In a smaller picture the network cannot tell shade from paint."""
_PALETTE = 64
"""A picture with no more colours than this may be a drawing, whose shading was painted on purpose."""
_LEAST_LIT = 0.3
"""The least `Prediction.lit` at which `auto` takes shading out."""
_SUN = 0.4, 0.5
"""The `Prediction.sun` at which `auto` begins to take shading out, and takes all. Scans rarely reach the first."""
_LEAST_SHADING = 0.004
"""The least standard deviation of `Prediction.shading` that is worth taking out: about half an 8-bit level."""


def needs_network(example: Example, settings: MapSettings) -> bool:
    """Whether the relief or the roughness has to be predicted."""
    real = example.maps
    return settings.derive != "brightness" and not (("normal" in real or "height" in real) and "roughness" in real)


def complete(
    example: Example, settings: MapSettings, wrap: Wrap = False, monitor: Monitor | None = None, device: str = "auto"
) -> Example:
    """Add whichever of height, normal, roughness and ao are missing, and take the shading out of a lone photo.

    The maps that are there stay as they are. Where the example wraps, so do the new maps.
    """
    monitor = monitor or Monitor()
    by_network = settings.derive != "brightness"
    delight = settings.remove_shading == "on" or (
        settings.remove_shading == "auto" and by_network and is_lone_photo(example)
    )
    if not delight and not needs_network(example, settings):
        return complete_from_height(example, settings, wrap)

    surface = predict_surface(
        example.colour, example.usable, wrap, device, Stopwatch(monitor, "Reading the relief").report
    )
    done = _complete_from_surface(example, surface, settings, wrap) if by_network else None
    done = done or complete_from_height(example, settings, wrap)
    strength = 1.0 if settings.remove_shading == "on" else _shading_to_remove(surface)
    if delight and strength:
        monitor.note("Took the photo's own shading out of the base colour. Set remove shading to off to keep it.")
        colour = without_shading(example.colour, example.usable, surface, strength)
        done = replace(done, maps=done.maps | {"basecolor": colour})
    return done


def _complete_from_surface(example: Example, surface: Prediction, settings: MapSettings, wrap: Wrap) -> Example:
    """The height is integrated from the normal, so the two agree."""
    real, found = example.maps, {}
    sign = -1 if settings.invert_height else 1
    if "roughness" not in real:
        found["roughness"] = _roughness(surface.roughness, settings, example.usable)[..., None]
    if "normal" not in real and "height" not in real:
        found["normal"] = normals_of_slopes(surface.right * sign, surface.up * sign)
        if not settings.invert_height:  # Otherwise the hollows are elsewhere, and the height shows where.
            found["ao"] = (surface.occlusion**settings.occlusion)[..., None]
    done = complete_from_height(
        Example(found | real, dict.fromkeys(found, 8) | example.bits, example.usable), settings, wrap
    )
    if "normal" in found and settings.relief != 1:
        gain = sign * settings.relief
        done.maps["normal"] = normals_of_slopes(surface.right * gain, surface.up * gain)
    return done


def _roughness(predicted: np.ndarray, settings: MapSettings, usable: np.ndarray | None) -> np.ndarray:
    if settings.given_roughness is None and not settings.invert_roughness:
        return predicted.copy()
    own = float((predicted if usable is None else predicted[usable]).mean(dtype=np.float64))
    mean = own if settings.given_roughness is None else settings.roughness
    varying = own - predicted if settings.invert_roughness else predicted - own
    # Near 0 or 1 the variation shrinks to fit, since clipping it would move the mean.
    room = min(1, mean / max(-float(varying.min()), 1e-6), (1 - mean) / max(float(varying.max()), 1e-6))
    return (mean + room * varying).clip(0, 1)


def _has_palette(colour: np.ndarray) -> bool:
    """A faint grey photo has few colours too, but they follow each other level by level."""
    step = max(1, min(colour.shape[:2]) // 256)
    levels = np.rint(colour[::step, ::step] * 255).astype(np.int32)
    count = len(np.unique(levels @ np.array([1 << 16, 1 << 8, 1], np.int32)))
    return count <= _PALETTE and count <= np.ptp(levels, axis=(0, 1)).max() / 2


def is_lone_photo(example: Example) -> bool:
    """A map set's colour has no light in it, and the shading of pixel art is its drawing."""
    alone = example.maps.keys() <= {"basecolor", "opacity"}
    drawn = _has_palette(example.colour) or pixel_grid(example.colour) is not None
    return alone and min(example.size) >= _LEAST_SIDE and not drawn


def _shading_to_remove(surface: Prediction) -> float:
    """The share that `auto` takes out. Dark joints and cracks look like shade too, but they have no sunny side."""
    if surface.lit <= _LEAST_LIT or surface.shading[::3, ::3].std() <= _LEAST_SHADING:
        return 0.0
    return float(np.interp(surface.sun, _SUN, (0, 1)))


def without_shading(colour: np.ndarray, usable: np.ndarray | None, surface: Prediction, strength: float) -> np.ndarray:
    """Delighting: the colour without the photo's own shade, which a render would add to. Its mean stays."""
    out = np.empty_like(colour)
    where = True if usable is None else usable
    for channel, warmth in enumerate((1, 0, -1)):
        plane = colour[..., channel] * np.exp(-strength * (surface.shading + warmth * surface.warmth).clip(-1.5, 1.5))
        plane *= float(
            colour[..., channel].sum(where=where, dtype=float) / (plane.sum(where=where, dtype=float) + 1e-9)
        )
        plane.clip(0, 1, out=out[..., channel])
    return out
