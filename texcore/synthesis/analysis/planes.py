"""All of an example's maps as three planes, so that a pattern counts in whichever map it lies."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import uniform_filter

from texcore.images.example import Example, filled
from texcore.images.resize import resize
from texcore.principal_components import principal_components

PLANES = 3
_WEIGHTS = {
    "basecolor": 1.0,
    "normal": 1.0,
    "height": 0.7,
    "opacity": 2.0,
    "metallic": 0.4,
    "roughness": 0.4,
    "ao": 0.4,
}
_NOISE = 0.008
"""A map whose detail is fainter than this is not scaled up, since that would be its rounding."""


def _channels(example: Example, name: str) -> np.ndarray:
    pixels = filled(example.maps[name], example.usable)
    if name == "normal":
        return pixels[..., :2]
    if name != "opacity" and "opacity" in example.maps:  # What lies under a cut-out's gaps is never seen.
        return (pixels - pixels[::4, ::4].mean((0, 1))) * example.maps["opacity"]
    return pixels


@dataclass(frozen=True)
class Planes:
    values: np.ndarray
    """(h, w, 3): the principal components of the maps' detail, the strongest first. Together they have variance 1."""
    mixes: dict[str, np.ndarray]
    """Map -> the weights of its channels in the first plane."""

    @classmethod
    def of(cls, example: Example, size: tuple[int, int]) -> "Planes":
        parts = {name: resize(_channels(example, name), size) for name in example.maps}
        stack = np.concatenate(list(parts.values()), 2)
        span = max(3, round((size[0] * size[1]) ** 0.5 / 12))
        detail = (stack - uniform_filter(stack, (span, span, 1)))[::2, ::2].reshape(-1, stack.shape[2])
        owners = np.repeat(list(parts), [part.shape[2] for part in parts.values()])
        gains = np.empty(len(owners), np.float32)
        for name in parts:
            gains[owners == name] = _WEIGHTS[name] / np.sqrt(detail[:, owners == name].var(0).sum() + _NOISE**2)
        _, variances, axes = principal_components(np.pad(detail * gains, ((0, 0), (0, PLANES))))
        variances, axes = variances[::-1][:PLANES] + 1e-4, axes[:-PLANES, ::-1][:, :PLANES]
        # Halfway to whitening: a joint that differs only in hue counts, but a grey photo's colour noise does not.
        boosts = ((variances + 0.03 * variances[0]) / variances[0]) ** -0.25
        mix = (gains[:, None] * axes * boosts / np.sqrt((variances * boosts**2).sum())).astype(np.float32)
        return cls((stack - stack.mean((0, 1))) @ mix, {name: mix[owners == name, 0] for name in parts})

    def first_at_full_size(self, example: Example) -> np.ndarray:
        """(H, W), but for a constant."""
        return np.sum([_channels(example, name) @ mix for name, mix in self.mixes.items()], 0)
