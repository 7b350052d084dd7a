"""The first tile: copies of the example, one repeat offset apart, joined by minimum-error boundary cuts."""

from dataclasses import replace

import numpy as np
from scipy.ndimage import maximum_filter1d

from texcore.synthesis.analysis.features import COMPARED, LEVEL_JOINT, LINES, UPRIGHT_JOINT
from texcore.synthesis.offset_map import SUBPIXELS, OffsetMap, Window
from texcore.synthesis.remix.cuts import boundary_cut
from texcore.synthesis.remix.repeats import RepeatOffset
from texcore.synthesis.remix.seam_cost import LEVEL, UPRIGHT, SeamCost, in_subpixels, overlap_costs, shown_features

_REACH = 10
"""How far a tile may be rolled to find plain edges, in cells either way."""


def _starts(repeats: list[RepeatOffset], axis: int, side: int) -> np.ndarray:
    """int32 (copies + 1, 2): where each copy starts in the tile, in `SUBPIXELS`. The last is a tile on."""
    exact = np.any([repeat.exact for repeat in repeats], 0)
    starts = in_subpixels(np.cumsum([np.zeros(2), *(repeat.offset for repeat in repeats)], 0), exact)
    starts[-1] = np.roll([side * SUBPIXELS, 0], axis)
    return starts


def _between(starts: np.ndarray, index: int, extent: float, pitch: float) -> tuple[np.ndarray, np.ndarray]:
    """The cells from the middle of one copy to that of the next, and those of them that both cover."""
    first, second = starts[index : index + 2] / SUBPIXELS
    cells = np.arange(round((first + extent / 2) / pitch), round((second + extent / 2) / pitch))
    middles = (cells + 0.5) * pitch
    shared = cells[(middles > second + pitch) & (middles < first + extent - pitch)]
    return cells, shared if len(shared) > 1 else cells[len(cells) // 2 :][:1] + np.arange(2) if len(cells) else cells


def assemble(
    seam_cost: SeamCost,
    extent: np.ndarray,
    repeats: tuple[list[RepeatOffset], list[RepeatOffset]],
    corner: np.ndarray,
    layout: OffsetMap,
    closed: tuple[bool, bool],
) -> None:
    """Fill `layout`. `extent` is the example's (height, width), and `corner` its (y, x) at the tile's top left."""
    if not closed[1]:  # The strip below must close along x, so the problem is transposed.
        values = seam_cost.values[..., [*range(COMPARED), UPRIGHT_JOINT, LEVEL_JOINT]].transpose(1, 0, 2).copy()
        seam_cost = seam_cost._replace(
            values=values, usable=seam_cost.usable.T.copy(), per_pixel=seam_cost.per_pixel[::-1].copy()
        )
        across, down = (
            [replace(repeat, offset=repeat.offset[::-1], exact=repeat.exact[::-1]) for repeat in some]
            for some in repeats
        )
        turned = OffsetMap(layout.size[::-1], layout.offsets.transpose(1, 0, 2).copy())
        assemble(seam_cost, extent[::-1], (down, across), corner[::-1], turned, closed[::-1])
        layout.offsets[:] = turned.offsets.transpose(1, 0, 2)[..., ::-1]
        return
    pitch, origin = layout.pitch, np.rint(corner * SUBPIXELS).astype(np.int32)
    count = int(np.ceil(extent[0] / pitch[0]))
    # One row of copies, as tall as the example. Its rows are the example's, and its columns the tile's.
    strip = np.zeros((count, layout.grid[1], 2), np.int32)
    y = (np.arange(count) + 0.5) * pitch[0]
    starts = _starts(repeats[1], 1, layout.size[0]) - origin * (0, 1)
    for index in range(len(repeats[1])):
        columns, shared = _between(starts[:, 1], index, extent[1], pitch[1])
        if len(columns):
            before, after = (np.tile(-starts[n].astype(np.int32), (count, len(shared), 1)) for n in (index, index + 1))
            costs = overlap_costs(seam_cost, Window(y, (shared + 0.5) * pitch[1], before), after)
            past = columns >= shared[0] + boundary_cut(costs[..., UPRIGHT], costs[..., LEVEL])[0][:, None]
            laps = (columns // layout.grid[1] * layout.size[0] * SUBPIXELS)[:, None] * (0, 1)
            strip[:, columns % layout.grid[1]] = laps - np.where(past[..., None], starts[index + 1], starts[index])

    columns = np.arange(layout.grid[1])

    def copy(start: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """The offsets of a strip that starts at `start`, on these rows of the tile."""
        down, across = np.rint(start / SUBPIXELS / pitch).astype(int)
        laps, within = np.divmod(columns - across, layout.grid[1])
        offsets = strip[np.ix_((rows - down).clip(0, count - 1), within)] - start
        return (offsets - (laps * layout.size[0] * SUBPIXELS)[:, None] * (0, 1)).astype(np.int32)

    starts = _starts(repeats[0], 0, layout.size[1]) - origin * (1, 0)
    if not closed[0]:
        layout.offsets[:] = copy(starts[0], np.arange(layout.grid[0]))
        return
    for index in range(len(repeats[0])):
        rows, shared = _between(starts[:, 0], index, extent[0], pitch[0])
        if len(rows):
            window = Window((shared + 0.5) * pitch[0], (columns + 0.5) * pitch[1], copy(starts[index], shared))
            costs = overlap_costs(seam_cost, window, copy(starts[index + 1], shared))
            past = rows[:, None] >= shared[0] + boundary_cut(costs[..., LEVEL].T, costs[..., UPRIGHT].T, True)[0]
            offsets = np.where(past[..., None], copy(starts[index + 1], rows), copy(starts[index], rows))
            layout.paste(rows, columns, np.ones_like(past), offsets)


def with_plain_edges(layout: OffsetMap, seam_cost: SeamCost, closed: tuple[bool, bool]) -> OffsetMap:
    """The tile rolled round its torus, so that its edges cross plain parts and do not run beside a joint."""
    near, moves = np.arange(-_REACH, _REACH), [0, 0]
    for axis in np.flatnonzero(closed):
        along = np.arange(layout.grid[1 - axis])
        lines = shown_features(seam_cost, layout.window(*(along, near)[:: 2 * axis - 1]))[0][..., LINES.start + axis]
        strength = maximum_filter1d(lines.mean(1 - axis), 2)
        moves[axis] = near[(strength + 1e-3 * np.abs(near))[1:].argmin() + 1]
    moved, columns = OffsetMap(layout.size, np.empty_like(layout.offsets)), np.arange(layout.grid[1]) + moves[1]
    for rows in layout.bands():
        moved.offsets[rows] = layout.window(rows + moves[0], columns).offsets + SUBPIXELS * np.rint(
            moves * layout.pitch
        )
    return moved
