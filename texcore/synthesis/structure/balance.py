"""Keeping a tile's colours and grain in the example's proportions. Left alone, cuts would favour what is plain."""

import numpy as np
from scipy.ndimage import uniform_filter

from texcore.images.example import Example, filled
from texcore.images.resize import resize
from texcore.principal_components import principal_components
from texcore.synthesis.analysis.features import LINES, Features, pooled
from texcore.synthesis.structure.candidates import BIN, Search
from texcore.synthesis.structure.field import Field

_SAMPLES = 12_000


class Balance:
    def __init__(self, example: Example, features: Features, search: Search) -> None:
        size = features.usable.shape[1], features.usable.shape[0]
        colour = resize(filled(example.colour, example.usable), size)
        mean, variances, axes = principal_components(colour[::3, ::3].reshape(-1, 3))
        colour = (colour - mean) @ (axes / np.sqrt(variances + 0.02 * variances[-1] + 1e-8))
        grain = resize(np.abs(np.diff(example.colour[..., 1], axis=1)), size)[..., None]
        parts = [colour, np.abs(colour), features.values[..., LINES][..., :2], grain]
        moments = pooled(np.concatenate(parts, 2, dtype=np.float32), BIN)
        usable = moments[search.usable > 0] if search.usable.sum() > 2 else np.zeros((2, moments.shape[2]))
        self.search, self.moments = search, (moments - usable.mean(0)) / (usable.std(0) + 1e-4)
        """(bins, 9): what each place adds to the tile's statistics. Over the example, each has a mean of 0."""

    def excess(self, field: Field) -> np.ndarray:
        """(bins): how much more of each place would take the tile further from the example's proportions."""
        step = max(1, round((np.prod(field.grid) / _SAMPLES) ** 0.5))
        places = field.window(*(np.arange(0, cells, step) for cells in field.grid)).places()
        return self.moments @ self.moments[self.search.bins_of(places)].mean((0, 1))


def overuse(field: Field, search: Search, site: tuple[np.ndarray, np.ndarray]) -> np.ndarray:
    """(bins): how often each is shown around the site, the nearer the more, as a multiple of its share less 1."""
    area = search.usable.size * (search.bin / field.pitch).prod()
    reach = np.minimum(1.1 * np.sqrt(area), np.divide(field.grid, 2))
    steps = [np.arange(-int(length), int(length), 3) for length in reach]
    around = field.window(*(along[len(along) // 2] + step for along, step in zip(site, steps, strict=True)))
    weights = np.outer(*(1.3 - np.abs(step) / length for step, length in zip(steps, reach, strict=True)))
    i, j = search.bins_of(around.places())
    usable = search.usable
    use = np.bincount((i * usable.shape[1] + j).ravel(), weights.ravel(), usable.size).reshape(usable.shape)
    use = uniform_filter(uniform_filter(use, 3), 5) * max(usable.sum(), 1) / weights.sum()
    # In a tile smaller than the example, a place that is shown once is not overused.
    return (use - 1) * min(1.0, 4 * reach.prod() / area)
