"""Relaying a floor that shows only a few large tiles, most of them cut off, as a grid of whole ones.

With two or three joints each way, no overlap is long enough to prove a repeat, and graph cuts leave joints that stop.
So the joints are found directly, each tile is completed from the same place in the others, and the whole tiles are laid
in a grid that wraps. Remix then starts from that.
"""

from itertools import pairwise

import numpy as np
from scipy import ndimage

from texcore.compute.filtering import resize
from texcore.images.example import Example, filled
from texcore.synthesis.scaling import scaled_size, shrunk

_SIDE = 512
"""The longer side, in pixels, at which joints are looked for."""
_MOST_USABLE = 0.97
"""A whole rectangle of floor has repeats of its own, and is left to them."""
_MOST_CELLS = 7
"""Along one side of the example."""
_LEAST_LENGTH = 0.2
"""The share of the example's side over which a line must be seen."""
_OVER_GRAIN, _OF_STRONGEST = 6.0, 0.2
"""A joint's contrast is this many times that of a typical line, and this share of the strongest joint's."""
_MISSING = 0.1
"""The share of a joint's usual contrast below which it is absent."""
_OFF_STEP = 0.04
"""How far, in periods, a joint may lie from its place in the grid."""
_BEYOND = 1.08
"""A tile whose far joint is never seen is taken to be this many times as long as what is."""
_LEAST_BASE, _LEAST_DONOR = 0.6, 0.15
"""The usable shares of a tile that is laid again, and of one that only lends its parts."""
_FEATHER = 0.04
"""In periods: the width over which a borrowed part fades in."""
_RIM = 0.02
"""In periods: half the width of a joint with its bevels."""
_LAID = 3
"""The tiles along each side of the new example."""


def _ridges(grey: np.ndarray, usable: np.ndarray) -> np.ndarray:
    """The contrast of thin upright lines, or NaN where it cannot be seen."""
    ridges = ndimage.gaussian_filter(grey, (6, 0.8)) - ndimage.gaussian_filter(grey, (6, 3.5))
    return np.where(ndimage.minimum_filter(usable, (9, 13), mode="constant"), ridges, np.nan)


def _is_staggered(ridges: np.ndarray, joints: np.ndarray, crossing: np.ndarray) -> bool:
    """Whether some joint is missing from a whole row of tiles, as in a running bond."""
    for line in ridges[:, joints.astype(int)].T:
        rows = [row[np.isfinite(row)] for row in np.split(line, crossing.astype(int))]
        if any(len(row) > len(line) / 12 and np.median(row) / np.nanmedian(line) < _MISSING for row in rows):
            return True
    return False


def _joints(ridges: np.ndarray) -> np.ndarray:
    """The columns, to a fraction of a pixel, of the lines that run through nearly all that is seen."""
    long = np.isfinite(ridges).mean(0) > _LEAST_LENGTH
    if long.sum() < len(long) / 4:
        return np.empty(0)
    pale, dark = np.zeros((2, len(long)))
    low, high = np.nanquantile(ridges[:, long], [0.3, 0.7], axis=0)
    pale[long], dark[long] = low - np.median(low), np.median(high) - high
    strength = max(pale, dark, key=np.max)
    least = max(_OVER_GRAIN * np.median(np.abs(strength[long])), _OF_STRONGEST * strength.max(), 1e-3)
    peaks = np.flatnonzero((strength > least) & (strength == ndimage.maximum_filter1d(strength, 17)))
    around = np.pad(strength.clip(0), 1)[peaks[:, None] + np.arange(3)]
    return peaks + 0.5 + (around[:, 2] - around[:, 0]) / around.sum(1)


def _period(joints: np.ndarray, extent: int) -> float | None:
    """None unless the joints are evenly spaced and far apart. One of them may be hidden."""
    if len(joints) < 2 or (period := np.diff(joints).min()) < extent / _MOST_CELLS:
        return None
    steps = np.rint((joints - joints[0]) / period)
    period = (joints[-1] - joints[0]) / steps[-1]
    is_even = np.abs(joints - joints[0] - steps * period).max() < _OFF_STEP * period and steps[-1] <= len(joints)
    return float(period) if is_even else None


def _periods(joints: list[np.ndarray], usable: np.ndarray) -> list[float | None]:
    """Along x and y. With a lone joint a tile is square if it can be, and otherwise a little longer than is seen."""
    periods = [_period(one, extent) for one, extent in zip(joints, usable.shape[::-1], strict=True)]
    least = {}
    for axis, one in enumerate(joints):
        if len(one) == 1 and len(seen := np.flatnonzero(usable.mean(axis) > _LEAST_LENGTH)):
            least[axis] = float(max(one[0] - seen[0], seen[-1] - one[0]))
    for axis, length in least.items():
        other = periods[1 - axis] or (_BEYOND * max(least.values()) if len(least) == 2 else None)
        periods[axis] = other and (other if length < (1 + _OFF_STEP) * other else _BEYOND * length)
    return periods


def _borders(joints: np.ndarray, period: float, extent: int) -> np.ndarray:
    """Those of all cells that reach into the example. Where a joint was seen, it is the border."""
    borders = joints[0] + period * np.arange(-np.ceil(joints[0] / period), np.ceil((extent - joints[0]) / period) + 1)
    borders[np.abs(borders[:, None] - joints).argmin(0)] = joints
    return borders


def _cell(
    planes: np.ndarray, rows: tuple[float, float], columns: tuple[float, float], size: tuple[int, int]
) -> np.ndarray:
    """That part of `planes` at `size`. Its last plane, the usable mask, is 0 beyond the example."""
    y, x = (np.arange(round(start), round(end)) for start, end in (rows, columns))
    part = planes[np.ix_(y.clip(0, len(planes) - 1), x.clip(0, planes.shape[1] - 1))]
    part[..., -1] *= ((y >= 0) & (y < len(planes)))[:, None] & (x >= 0) & (x < planes.shape[1])
    return resize(part, size)


def _completed(base: np.ndarray, donors: list[np.ndarray]) -> np.ndarray | None:
    """The colour of `base`, with what it lacks from the donors in turn. None if they all lack the same place."""
    colour, known = base[..., :3].copy(), base[..., 3] > 0.99
    reach = max(2, round(_FEATHER * min(known.shape))) | 1
    for _ in donors:
        if known.all():
            break
        donor = max(donors, key=lambda donor: ((donor[..., 3] > 0.99) & ~known).sum())
        lent = donor[..., 3] > 0.99
        theirs = donor[..., :3] + colour[known].mean(0) - donor[lent, :3].mean(0)
        ours, other = (
            ndimage.uniform_filter(ndimage.minimum_filter(x, reach).astype(np.float32), reach) for x in (known, lent)
        )
        share = np.where(known & lent, (1 - ours) * other, lent)[..., None]
        colour, known = colour + share * (theirs - colour), known | lent
    return colour.clip(0, 1) if known.all() else None


def _with_one_joint(tiles: np.ndarray, cells: list[np.ndarray]) -> np.ndarray:
    """All `tiles` get the cells' median rim. A bevel is lit from one side, so a turned tile's rim would not meet."""
    y, x = (np.minimum(np.arange(side), np.arange(side)[::-1]) for side in tiles.shape[1:3])
    share = (2 - np.minimum(y[:, None], x) / max(2, _RIM * min(tiles.shape[1:3]))).clip(0, 1)
    rim = share > 0
    details = [
        np.where(cell[rim, 3:] > 0.99, cell[rim, :3] - cell[cell[..., 3] > 0.5, :3].mean(0), np.nan) for cell in cells
    ]
    means = tiles.mean((1, 2))[:, None]
    median = np.nanmedian([*details, tiles[0, rim] - means[0]], 0)
    tiles[:, rim] += share[rim, None].astype(np.float32) * (median + means - tiles[:, rim])
    return tiles.clip(0, 1)


def whole_cells(example: Example) -> Example | None:
    """An example that tiles, at the same scale. None unless this is a ragged photo of a few tiles in a plain grid."""
    if example.usable is None or len(example.maps) > 1 or example.usable[::4, ::4].mean() > _MOST_USABLE:
        return None
    colour, usable = shrunk(example, scaled_size(example.size, min(1.0, _SIDE / max(example.size))))
    if usable is None:
        return None
    grey = np.log(colour.mean(2) + 0.05)
    upright, level = _ridges(grey, usable), _ridges(grey.T, usable.T)
    found = _joints(upright), _joints(level)
    if _is_staggered(upright, *found) or _is_staggered(level, *found[::-1]):
        return None
    joints = [one * whole / small for one, whole, small in zip(found, example.size, grey.shape[::-1], strict=True)]
    periods = _periods(joints, example.usable)
    if not (periods[0] and periods[1]):
        return None

    # Resizing a cell reads three pixels around each, and none of those may be masked.
    planes = np.dstack([filled(example.colour, example.usable), ndimage.minimum_filter(example.usable, 7)])
    size = round(periods[0]), round(periods[1])
    across, down = _borders(joints[0], periods[0], example.size[0]), _borders(joints[1], periods[1], example.size[1])
    cells = [_cell(planes, rows, columns, size) for rows in pairwise(down) for columns in pairwise(across)]
    cells = sorted(
        (cell for cell in cells if cell[..., 3].mean() > _LEAST_DONOR), key=lambda cell: -cell[..., 3].mean()
    )
    donors = [cell[::y, ::x] for y, x in ((1, 1), (-1, -1), (1, -1), (-1, 1)) for cell in cells[: _LAID**2]]
    bases = [cell for index, cell in enumerate(cells[: _LAID**2]) if not index or cell[..., 3].mean() > _LEAST_BASE]
    tiles = [tile for base in bases if (tile := _completed(base, donors)) is not None]
    if not tiles:
        return None
    # A tiler lays each tile either way up, which hides that there are few.
    laid = [tiles[n % len(tiles)][:: (-1) ** (n // len(tiles)), :: (-1) ** (n // len(tiles))] for n in range(_LAID**2)]
    grid = _with_one_joint(np.array(laid), cells[: _LAID**2])[np.random.default_rng(0).permutation(len(laid))].reshape(
        _LAID, _LAID, *laid[0].shape
    )
    return Example({"basecolor": np.concatenate(np.concatenate(grid, 1), 1)}, example.bits)
