"""What a picture's pixels show it to be, whatever its name says."""

from contextlib import suppress
from functools import cached_property

import numpy as np

from texcore.errors import InputError
from texcore.images.read import Picture, interpret
from texcore.materials.sets.entries import Entry

_SAMPLES = 512
"""About how many pixels a side are looked at."""
_NOISE = 0.004
"""The standard deviation that compression leaves in a flat channel."""
_ROUNDING = 2 / 255
"""How far rounding to 8 bits can leave a normal's blue from the Z that its red and green imply."""
_GREY = 0.008
"""The mean difference between channels that compression leaves in a grey picture."""
_TINTED = 0.8
"""The correlation between channels from which they are one tinted picture, and not separate maps."""
_MOST_LEAN, _MOST_STRETCH = 0.15, 0.12
"""How far a normal map's mean X and Y may be from 0, and its median length from 1."""
_OWN_BLUE, _FOLLOWS_Z = 0.03, 0.6
"""Blue is another map if it is this far from the Z that red and green imply, and correlates with it less than so."""


def _correlation(one: np.ndarray, other: np.ndarray) -> float:
    one, other = one - one.mean(), other - other.mean()
    return float(np.mean(one * other) / (one.std() * other.std() + 1e-12))


def rebuilt_z(x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The third channel of a normal map with these two."""
    return np.sqrt(np.maximum(1 - (x * 2 - 1) ** 2 - (y * 2 - 1) ** 2, 0)) / 2 + 0.5


class Traits:
    """Channels are numbered from red, 0, to alpha, 3."""

    def __init__(self, picture: Picture) -> None:
        step = max(picture.pixels.shape[:2]) // _SAMPLES | 1  # Odd, so as not to fall in with a pattern.
        self.rgb = picture.pixels[::step, ::step]
        self.alpha = None if picture.alpha is None else picture.alpha[::step, ::step]
        self._picture = picture

    def varies(self, channel: int) -> bool:
        if channel == 3:
            return self._picture.alpha is not None and float(np.ptp(self._picture.alpha)) > 2.5 / 255
        return float(self.rgb[..., channel].std()) > _NOISE or float(np.ptp(self.rgb[..., channel])) > 0.1

    def is_empty(self, channel: int) -> bool:
        return not self.varies(channel) and float(self.rgb[..., channel].mean()) < 0.02

    @property
    def has_alpha(self) -> bool:
        """It has one that is not simply opaque."""
        return self.alpha is not None and (self.varies(3) or float(self.alpha.mean()) < 0.99)

    @cached_property
    def is_grey(self) -> bool:
        return float(np.abs(self.rgb - self.rgb[..., 1:2]).mean()) < _GREY

    @cached_property
    def is_packed(self) -> bool:
        """Its channels are separate pictures, and not one picture with a tint."""
        if self.is_grey:
            return False
        varying = [self.rgb[..., channel] for channel in range(3) if self.varies(channel)]
        if len(varying) == 3:
            return min(_correlation(varying[1], varying[0]), _correlation(varying[1], varying[2])) < _TINTED
        return bool(varying) or float(np.ptp(self.rgb.mean((0, 1)))) > 0.25

    def points_along(self, channel: int) -> bool:
        """Whether it is a normal map whose Z is in `channel`: unit vectors that lean neither way."""
        vectors = self.rgb * 2 - 1
        means, lengths = vectors.mean((0, 1)), np.linalg.norm(vectors, axis=2)
        upright = means[channel] > 0.5 and np.abs(np.delete(means, channel)).max() < _MOST_LEAN
        return bool(upright and abs(np.median(lengths) - 1) < _MOST_STRETCH)

    @cached_property
    def is_normal(self) -> bool:
        return self.points_along(2)

    @cached_property
    def blue_is_another_map(self) -> bool:
        """Of a normal map: blue has a pattern of its own, which does not follow from red and green."""
        blue, z = self.rgb[..., 2], rebuilt_z(self.rgb[..., 0], self.rgb[..., 1])
        return self.varies(2) and float(np.abs(blue - z).mean()) > _OWN_BLUE and _correlation(blue, z) < _FOLLOWS_Z

    @property
    def blue_is_filler(self) -> bool:
        """Of a normal map: blue is flat although red and green imply another Z. Gentle relief has a flat Z too."""
        z = rebuilt_z(self.rgb[..., 0], self.rgb[..., 1])
        return not self.varies(2) and float(np.abs(self.rgb[..., 2] - z).max()) > _ROUNDING

    @property
    def x_is_in_alpha(self) -> bool:
        """Of a normal map: as in DXT5nm, where red is filled or repeats green."""
        centred = self.alpha is not None and abs(float(self.alpha.mean()) - 0.5) < 0.15
        filled = not self.varies(0) and abs(float(self.rgb[..., 0].mean()) - 0.5) > 0.4
        return centred and (filled or self.is_grey)

    @property
    def is_two_toned(self) -> bool:
        """Mostly black or white, with some of each, as a cut-out is."""
        values = self.rgb[..., 1]
        return float(np.mean(np.abs(values - 0.5) > 0.4)) > 0.8 and float(np.mean(values < 0.1)) > 0.01


def looks_like_data(entry: Entry, named_as_packed: bool) -> bool:
    """Whether a picture is grey, a normal map or packed, as a photo hardly ever is."""
    with suppress(InputError):
        traits = Traits(interpret(entry.fetch(), entry.decode(), "data"))
        centred = bool(np.abs(traits.rgb[..., :2].mean((0, 1)) - 0.5).max() < 0.05)
        packed = traits.is_packed and (named_as_packed or centred or any(map(traits.is_empty, (1, 2))))
        return traits.is_grey or traits.is_normal or packed or (named_as_packed and traits.varies(3))
    return False
