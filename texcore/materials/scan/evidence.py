"""What aligned photos show of their lamps, in two summaries that do not depend on the surface's colours.

The fall-off is how bright each photo is from place to place. The response is how strongly each photo shows a wave of
relief, for each place and direction. Since slopes are those of a height, that strength is the lamp's sideways part
along the wave. This is the integrability constraint (Yuille and Snow 1997), taken in the frequency domain.
"""

from dataclasses import dataclass

import numpy as np

from texcore.materials.scan.patches import DARKEST, Patches, spectra, waves
from texcore.materials.scan.photo import CLIPPED, Grid, Photo

_CELLS = 10
_CELL_SIDE = 24
_UNIT = 640
"""Relief is read at no more than this many pixels along the longer side, where noise and misalignment are small."""
_SIDE = 96
_COUNT = 5
_SECTORS = 8
_BAND = (0.025, 0.22)
_INDEPENDENT = 0.15
"""The share of a patch's waves that count as independent measurements."""
_BIAS = 0.08
"""The error of a response, in radians, that shadows and sheen leave however many waves are averaged."""
_NEARLY_CLIPPED, _CLIPPED_WEIGHT = 0.9, 0.01
"""Where any photo exceeds this linear light, a channel counts this little in the fall-off, which clipping flattens."""
_BURNT = 0.1
"""The share of a patch that may clip in a photo before the response does without that channel, or that patch."""
_LEAST_PATCHES = 0.3
"""The share of the patches that is kept however many are burnt."""


@dataclass(frozen=True)
class Falloff:
    places: np.ndarray
    """(cells, 2): the centres of the cells that all photos show."""
    light: np.ndarray
    """(cells, photos, 3): the mean linear light."""
    share: float
    """How much of the scan all photos show."""

    @classmethod
    def of(cls, photos: list[Photo], extent: tuple[float, float]) -> "Falloff":
        grid, shape = Grid.over(extent, (_CELLS * _CELL_SIDE,) * 2), (_CELLS, _CELL_SIDE) * 2
        samples = [photo.sample(grid) for photo in photos]
        shown = np.all([inside for _, inside in samples], 0)
        weights = np.where(np.any([light > _NEARLY_CLIPPED for light, _ in samples], 0), _CLIPPED_WEIGHT, 1)

        def means(values: np.ndarray) -> np.ndarray:
            return (values * shown[..., None]).reshape(*shape, -1).mean((1, 3)).reshape(_CELLS**2, -1)

        share = means(np.ones((1, 1, 1)))
        kept = share[:, 0] > 0.4
        light = np.stack([means(light * weights)[kept] for light, _ in samples], 1) / means(weights)[kept, None]
        return cls(means(grid.places)[kept] / share[kept], light + DARKEST / 4, float(shown.mean()))


@dataclass(frozen=True)
class Response:
    """One row for each patch and direction."""

    places: np.ndarray
    """(patches, 2)."""
    direction: np.ndarray
    """(patches, sectors, 2): the unit vector along which the waves run."""
    contrast: np.ndarray
    """(patches, sectors, photos): how much more than the mean photo each shows the waves. Length 1, of either sign."""
    error: np.ndarray
    """(patches, sectors): the expected error of `contrast`."""
    common: np.ndarray
    """(patches, sectors): how much the mean photo shows them, on the same scale. Zero if the lamps are all round."""
    common_error: np.ndarray
    strength: np.ndarray
    """(patches, sectors): the share of the waves' energy that changes with the lamp."""

    @classmethod
    def of(cls, photos: list[Photo], extent: tuple[float, float]) -> "Response":
        unit = photos[0].unit / 2 ** max(np.ceil(np.log2(photos[0].unit / _UNIT) - 0.3), 0)
        side = min(_SIDE, int(unit * min(extent) / 8) * 2)
        patches = Patches.cut(photos, extent, unit, side, _COUNT)
        whole = patches.whole.sum(1) == patches.whole.sum(1).max()
        grey, burnt = _least_clipped(patches.light)
        whole &= burnt <= max(_BURNT, np.quantile(burnt[whole], _LEAST_PATCHES))
        grey = _levelled(grey[whole])
        mean = grey.mean(1, keepdims=True)
        differences, wave = spectra(grey / mean), waves(side)
        common = spectra(np.log(mean))
        rows = [
            _principal(differences[..., members], common[..., members], wave.vectors[members])
            for members in wave.bins(_SECTORS, _BAND)
        ]
        return cls(patches.centres[whole], *(np.stack(column, 1) for column in zip(*rows, strict=True)))


def _least_clipped(light: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The patches' grey from the channels that clip least, and the share of each that still clips in some photo."""
    clips = (light > CLIPPED).mean((2, 3)).max(1)
    used = clips <= clips.min(1, keepdims=True) + _BURNT
    shares = (used / used.sum(1, keepdims=True)).astype(np.float32)
    return (light @ shares[:, None, None, :, None])[..., 0] + np.float32(DARKEST), (clips * used).max(1)


def _levelled(grey: np.ndarray) -> np.ndarray:
    """Each patch of each photo over the smooth ramp that fits it best."""
    ramp = np.linspace(-1, 1, grey.shape[-1], dtype=np.float32)
    logarithm = np.log(grey)
    across, down = (logarithm.mean(axis) @ ramp / (ramp @ ramp) for axis in (-2, -1))
    level = grey / np.exp(across[..., None, None] * ramp + down[..., None, None] * ramp[:, None])
    return level / level.mean((-2, -1), keepdims=True)


def _principal(differences: np.ndarray, common: np.ndarray, vectors: np.ndarray) -> tuple[np.ndarray, ...]:
    """The fields of `Response` for one direction, from the first principal component across the photos."""
    lengths = np.hypot(*vectors.T)
    differences, common = (part * np.sqrt(lengths).astype(np.float32) for part in (differences, common))
    values, axes = np.linalg.eigh((differences @ differences.conj().swapaxes(1, 2)).real.astype(float))
    first, contrast = values[:, -1] + 1e-9, axes[..., -1]
    rest = values[:, :-1].sum(1).clip(0) / max(values.shape[1] - 2, 1) + 1e-9
    relief = (contrast[:, None] @ differences)[:, 0]
    energy = np.square(np.abs(relief)) + 1e-12
    direction = energy @ (vectors / lengths[:, None])
    samples = _INDEPENDENT * len(vectors)
    error = np.sqrt(first * rest / samples / (first - rest).clip(1e-12) ** 2 + _BIAS**2 * (1 + 20 * rest / first))
    # Colour that follows the height is a quarter of a wave away from its shading, so it adds nothing to this.
    shared = (common[:, 0] * relief.conj()).real.sum(1) / first
    colour = np.square(np.abs(common[:, 0])).sum(1)
    common_error = np.hypot(np.sqrt(colour / first / samples), error * (0.5 + np.abs(shared) + np.sqrt(colour / first)))
    strength = (first - rest) / (first + values.shape[1] * colour)
    unit = direction / np.linalg.norm(direction, axis=1, keepdims=True)
    return unit, contrast, error, shared, common_error, strength
