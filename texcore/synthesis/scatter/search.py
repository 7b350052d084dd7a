"""Finding the few patches that are worth cutting at a site. The search is exhaustive, and nothing in it is random."""

import numpy as np
from numba import njit

from texcore.compute.compiled import kernel
from texcore.synthesis.analysis.lattice import Phases
from texcore.synthesis.scatter.grid import COLUMN, COVERED, OPEN, ROW, CellGrid, middle, shown
from texcore.synthesis.scatter.supply import Candidates, PatchSource

_NEIGHBOURS = 96
"""The most patches around a site that a new one is kept from continuing."""
_FAR = np.float32(1e30)


@kernel
def queries(layout: CellGrid, guide: np.ndarray, shape: Candidates, sites: np.ndarray) -> np.ndarray:
    """What each site should look like: (sites, samples, 4), as `shape.vectors` has it for the candidates."""
    features, states, samples = layout.features, layout.states, shape.samples
    rows, columns = states.shape
    out = np.zeros((len(sites), len(samples), 4), np.float32)
    reach = shape.box // 2
    for n in range(len(sites)):
        for s in range(len(samples)):
            weight = shape.weights[s] / shape.box**2
            for dy in range(-reach, reach + 1):
                i = (sites[n, ROW] + samples[s, 0] + dy) % rows
                for dx in range(-reach, reach + 1):
                    j = (sites[n, COLUMN] + samples[s, 1] + dx) % columns
                    for c in range(4):
                        out[n, s, c] += weight * (guide[i, j, c] if states[i, j] == OPEN else features[i, j, c])
    return out


@kernel
def surroundings(
    layout: CellGrid, source: PatchSource, shape: Candidates, row: int, column: int
) -> tuple[np.ndarray, np.ndarray]:
    """How much each bin is overused, in the tile and near this site, and where the patches nearby would continue."""
    labels, patches, supply = layout.labels, layout.patches, source.supply
    rows, columns = labels.shape
    fair = layout.tally[COVERED] / source.cells
    pressure = np.empty(supply.shape, np.float32)
    for i in range(supply.shape[0]):
        for j in range(supply.shape[1]):
            pressure[i, j] = (layout.use[i, j] / max(supply[i, j], 1e-3) - fair) / max(1.0, np.sqrt(fair))
    step = max(1, source.bin_side // source.cell)
    weight = (step * source.cell / source.bin_side) ** 2
    reach = 4 * int(np.sqrt(shape.rows * shape.columns))
    down, across = min(reach, (rows - 1) // 2), min(reach, (columns - 1) // 2)
    here_y, here_x = middle(row, rows, layout.height), middle(column, columns, layout.width)
    taken, count = np.empty((_NEIGHBOURS, 3), np.int64), 0
    for dy in range(-down, down + 1, step):
        for dx in range(-across, across + 1, step):
            i, j = (row + dy) % rows, (column + dx) % columns
            label = labels[i, j]
            if label < 0:
                continue
            y, x = middle(i, rows, layout.height), middle(j, columns, layout.width)
            y, x = shown(patches, label, y, x, layout.height, layout.width)
            fading = max(0.0, 1 - (dy * dy + dx * dx) / (1.2 * reach) ** 2)
            pressure[y // source.bin_side, x // source.bin_side] += weight * (fading + 3 * fading**4)
            new = abs(dy) <= 1.5 * shape.rows and abs(dx) <= 1.5 * shape.columns and count < _NEIGHBOURS
            for k in range(count if new else 0):
                new = new and taken[k, 2] != label
            if new:
                taken[count, 0], taken[count, 1] = shown(patches, label, here_y, here_x, layout.height, layout.width)
                taken[count, 2] = label
                count += 1
    return pressure, taken[:count]


@kernel
def continues(taken: np.ndarray, y: int, x: int, within: int) -> bool:
    """Whether a patch would continue one nearby. It would join perfectly, and the two would grow into a plain copy."""
    found = False
    for k in range(len(taken)):
        found |= abs(taken[k, 0] - y) <= within and abs(taken[k, 1] - x) <= within
    return found


@kernel
def take_least(values: np.ndarray) -> int:
    """The index of the least value, which is then struck out. -1 once all are."""
    found, least = -1, _FAR
    for n in range(len(values)):
        if values[n] < least:
            found, least = n, values[n]
    values[found] = _FAR
    return found


@njit(inline="always")
def _lag(phases: Phases, k: int, wanted: tuple[float, float], y: int, x: int) -> float:
    """How far the example's pixel (y, x) is past the wanted phase of lattice vector `k`: -½ to ½ cycle."""
    lag = phases.in_example[k, 0] * y + phases.in_example[k, 1] * x + phases.in_example[k, 2] - wanted[k]
    return lag - np.floor(lag + 0.5)


@kernel
def exclude_out_of_step(shape: Candidates, phases: Phases, wanted: tuple[float, float], distances: np.ndarray) -> None:
    """Strike out the candidates that are too far from the lattice's phase. If all are, the nearest remain."""
    centres, excess, least = shape.centres, np.empty(len(distances), np.float32), _FAR
    slack = np.empty(2)
    for k in range(2):
        pace = abs(phases.in_example[k, 0]) + abs(phases.in_example[k, 1])
        slack[k] = max(phases.tolerances[k], 0.5 * shape.spacing * pace)
    for n in range(len(distances)):
        first = abs(_lag(phases, 0, wanted, centres[n, 0], centres[n, 1])) - slack[0]
        excess[n] = max(first, abs(_lag(phases, 1, wanted, centres[n, 0], centres[n, 1])) - slack[1], 0.0)
        least = min(least, excess[n])
    for n in range(len(distances)):
        if excess[n] > least + 1e-3:
            distances[n] = _FAR


@kernel
def rank_bins(
    source: PatchSource,
    shape: Candidates,
    distances: np.ndarray,
    pressure: np.ndarray,
    taken: np.ndarray,
    penalty: float,
) -> tuple[np.ndarray, np.ndarray]:
    """For each bin, the cost of its best candidate, overuse included, and which candidate that is."""
    rows, columns = pressure.shape
    bins, centres = shape.bins, shape.centres
    cost, which = np.empty(rows * columns, np.float32), np.empty(rows * columns, np.int64)
    for index in range(len(cost)):
        cost[index] = _FAR
    total = squares = count = 0.0
    for n in range(len(distances)):
        if distances[n] == _FAR:
            continue
        count += 1
        total += distances[n]
        squares += np.float64(distances[n]) ** 2
        if distances[n] < cost[bins[n]]:
            cost[bins[n]], which[bins[n]] = distances[n], n
    spread = np.sqrt(max(squares / count - (total / count) ** 2, 1e-12))
    sums = np.zeros((rows + 1, columns + 1), np.float32)
    for i in range(rows):
        for j in range(columns):
            sums[i + 1, j + 1] = pressure[i, j] + sums[i, j + 1] + sums[i + 1, j] - sums[i, j]
    down = int(0.75 * shape.rows * source.cell / source.bin_side)
    across = int(0.75 * shape.columns * source.cell / source.bin_side)
    for i in range(rows):
        top, bottom = max(0, i - down), min(rows, i + down + 1)
        for j in range(columns):
            if cost[i * columns + j] < _FAR:
                left, right, n = max(0, j - across), min(columns, j + across + 1), which[i * columns + j]
                overuse = sums[bottom, right] - sums[top, right] - sums[bottom, left] + sums[top, left]
                overuse /= (bottom - top) * (right - left)
                overuse += continues(taken, centres[n, 0], centres[n, 1], 2 * shape.spacing)
                cost[i * columns + j] += penalty * spread * overuse
    return cost, which


@kernel
def align(
    source: PatchSource,
    shape: Candidates,
    phases: Phases,
    phase: tuple[float, float],
    probes: np.ndarray,
    wanted: np.ndarray,
    n: int,
) -> tuple[np.float32, int, int]:
    """Slide candidate `n`, in step with `phase`, to where it agrees best with `wanted` at the flat offsets `probes`.

    Returns the error there, and the centre's y and x.
    """
    fits, flat, unit = shape.fits, source.flat, source.unit
    rows, columns = fits.shape
    down, across = shape.centres[n, 0], shape.centres[n, 1]
    y, x, to_y, to_x = down // unit, across // unit, down / unit + 0.5, across / unit + 0.5
    for k in range(2):
        lag = _lag(phases, k, phase, down, across)
        over = (lag - min(max(lag, -phases.tolerances[k] / 2), phases.tolerances[k] / 2)) / unit
        to_y, to_x = to_y - phases.inverse[0, k] * over, to_x - phases.inverse[1, k] * over
    if 0 <= to_y < rows and 0 <= to_x < columns and fits[int(to_y), int(to_x)]:
        y, x = int(to_y), int(to_x)
    # Gathering first leaves a sum over contiguous numbers, which is three times as fast as one loop for both.
    gathered = np.empty(len(probes), np.complex128)
    found, sought = gathered.view(np.float32), wanted.ravel()
    best, step, first = _FAR, max(1, (shape.spacing // unit + 1) // 2), True
    while step:
        from_y, from_x = y, x
        for i in range(from_y - step, from_y + step + 1, step):
            for j in range(from_x - step, from_x + step + 1, step):
                allowed = 0 <= i < rows and 0 <= j < columns and fits[i, j]
                for k in range(2):
                    allowed &= abs(_lag(phases, k, phase, i * unit, j * unit)) <= phases.tolerances[k]
                if first if i == from_y and j == from_x else allowed:
                    for p in range(len(probes)):
                        gathered[p] = flat[np.uint64(i * columns + j + probes[p])]
                    total = np.float32(0)
                    for p in range(len(found)):
                        difference = found[p] - sought[p]
                        total += difference * difference
                    if total < best:
                        best, y, x = total, i, j
        step, first = (step + 1) // 2 if step > 1 else 0, False
    return best, y * unit, x * unit
