"""Asking the network what is wrong with a photo."""

from dataclasses import dataclass

import numpy as np

from texcore.compute.filtering import resize
from texcore.compute.threads import on_all_cores
from texcore.networks.ops import sigmoid
from texcore.networks.photo import FAULTS, STRIDE, input_planes, shipped

_PIXELS = 192 * 192
"""The network learnt from pictures of about this area."""
_UNKNOWN = -2.0
"""Log odds at which no fault is believed, and none is ruled out."""


@dataclass(frozen=True)
class Faults:
    """The planes are those of `networks.photo.Findings`, as (h, w) or (h, w, 3) over the whole photo."""

    colour: np.ndarray
    """The photo at the planes' size."""
    shade: np.ndarray
    light: np.ndarray
    glare: np.ndarray
    shadow: np.ndarray
    foreign: np.ndarray
    """This and `shadow` are probabilities."""
    tilt: np.ndarray
    odds: dict[str, float]
    """For each of `FAULTS`, the log of the odds that the photo has it at all."""


def _size_for(colour: np.ndarray) -> tuple[int, int]:
    height, width = colour.shape[:2]
    scale = np.sqrt(_PIXELS / (width * height)) / STRIDE
    return max(4, round(width * scale)) * STRIDE, max(4, round(height * scale)) * STRIDE


def no_faults(colour: np.ndarray) -> Faults:
    """In place of the network's, for a picture that is too small for it or is no photo."""
    small = resize(colour, (_size_for(colour)[0] // 2, _size_for(colour)[1] // 2))
    none = np.zeros_like(small[..., 0])
    return Faults(small, 0 * small, 0 * small, none, none, none, np.zeros(2), dict.fromkeys(FAULTS, _UNKNOWN))


def find_faults(colour: np.ndarray) -> Faults:
    """The mean of two readings of an sRGB photo, one of them mirrored, since their errors differ."""
    seen, network = resize(colour, _size_for(colour)), shipped()

    def read(step: int) -> list[np.ndarray]:
        *planes, tilt, odds = (part[0] for part in network(input_planes(seen[:, ::step])[None]))
        return [*(plane[..., ::step].transpose(1, 2, 0) for plane in planes), tilt * (step, 1), odds]

    readings = on_all_cores(read, (1, -1))
    shade, light, glare, shadow, foreign, tilt, odds = (np.mean(pair, 0) for pair in zip(*readings, strict=True))
    return Faults(
        resize(seen, shade.shape[1::-1]),
        shade.clip(max=0),
        light,
        glare[..., 0].clip(0, 1),
        sigmoid(shadow[..., 0]),
        sigmoid(foreign[..., 0]),
        tilt.astype(np.float64),
        dict(zip(FAULTS, odds.tolist(), strict=True)),
    )
