"""A first tile that is right: copies of the example, a jump apart, cut where they agree best."""

from dataclasses import replace

import numpy as np

from texcore.synthesis.analysis.features import COMPARED, LEVEL_JOINT, UPRIGHT_JOINT
from texcore.synthesis.structure.alignment import in_steps
from texcore.synthesis.structure.field import STEPS, Field, Window
from texcore.synthesis.structure.joins import LEVEL, UPRIGHT, Judge, join_prices
from texcore.synthesis.structure.jumps import Jump
from texcore.synthesis.structure.paths import cheapest_path


def _starts(jumps: list[Jump], axis: int, side: int) -> np.ndarray:
    """int32 (copies + 1, 2): where each copy starts in the tile, in `STEPS`. The last is the first, a lap on."""
    exact = np.any([jump.exact for jump in jumps], 0)
    starts = in_steps(np.cumsum([np.zeros(2), *(jump.offset for jump in jumps)], 0), exact)
    starts[-1] = np.roll([side * STEPS, 0], axis)
    return starts


def _between(starts: np.ndarray, index: int, extent: float, pitch: float) -> tuple[np.ndarray, np.ndarray]:
    """The cells from the middle of one copy to that of the next, and those of them that both cover."""
    first, second = starts[index : index + 2] / STEPS
    cells = np.arange(round((first + extent / 2) / pitch), round((second + extent / 2) / pitch))
    middles = (cells + 0.5) * pitch
    shared = cells[(middles > second + pitch) & (middles < first + extent - pitch)]
    return cells, shared if len(shared) > 1 else cells[len(cells) // 2 :][:1] + np.arange(2) if len(cells) else cells


def assemble(
    judge: Judge,
    extent: np.ndarray,
    jumps: tuple[list[Jump], list[Jump]],
    corner: np.ndarray,
    field: Field,
    closed: tuple[bool, bool],
) -> None:
    """Fill `field`. `extent` is the example's (height, width), and `corner` its (y, x) at the tile's top left."""
    if not closed[1]:  # The first step needs a side that closes, so the sides change places.
        values = judge.values[..., [*range(COMPARED), UPRIGHT_JOINT, LEVEL_JOINT]].transpose(1, 0, 2).copy()
        judge = judge._replace(values=values, usable=judge.usable.T.copy(), per_pixel=judge.per_pixel[::-1].copy())
        across, down = (
            [replace(jump, offset=jump.offset[::-1], exact=jump.exact[::-1]) for jump in some] for some in jumps
        )
        turned = Field(field.size[::-1], field.shifts.transpose(1, 0, 2).copy())
        assemble(judge, extent[::-1], (down, across), corner[::-1], turned, closed[::-1])
        field.shifts[:] = turned.shifts.transpose(1, 0, 2)[..., ::-1]
        return
    pitch, origin = field.pitch, np.rint(corner * STEPS).astype(np.int32)
    count = int(np.ceil(extent[0] / pitch[0]))
    # One row of copies, as tall as the example. Its rows are the example's, and its columns the tile's.
    strip = np.zeros((count, field.grid[1], 2), np.int32)
    y = (np.arange(count) + 0.5) * pitch[0]
    starts = _starts(jumps[1], 1, field.size[0]) - origin * (0, 1)
    for index in range(len(jumps[1])):
        columns, shared = _between(starts[:, 1], index, extent[1], pitch[1])
        if len(columns):
            before, after = (np.tile(-starts[n].astype(np.int32), (count, len(shared), 1)) for n in (index, index + 1))
            prices = join_prices(judge, Window(y, (shared + 0.5) * pitch[1], before), after)
            past = columns >= shared[0] + cheapest_path(prices[..., UPRIGHT], prices[..., LEVEL])[0][:, None]
            laps = (columns // field.grid[1] * field.size[0] * STEPS)[:, None] * (0, 1)
            strip[:, columns % field.grid[1]] = laps - np.where(past[..., None], starts[index + 1], starts[index])

    columns = np.arange(field.grid[1])

    def copy(start: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """The shifts of a strip that starts at `start`, on these rows of the tile."""
        down, across = np.rint(start / STEPS / pitch).astype(int)
        laps, within = np.divmod(columns - across, field.grid[1])
        shifts = strip[np.ix_((rows - down).clip(0, count - 1), within)] - start
        return (shifts - (laps * field.size[0] * STEPS)[:, None] * (0, 1)).astype(np.int32)

    starts = _starts(jumps[0], 0, field.size[1]) - origin * (1, 0)
    if not closed[0]:
        field.shifts[:] = copy(starts[0], np.arange(field.grid[0]))
        return
    for index in range(len(jumps[0])):
        rows, shared = _between(starts[:, 0], index, extent[0], pitch[0])
        if len(rows):
            window = Window((shared + 0.5) * pitch[0], (columns + 0.5) * pitch[1], copy(starts[index], shared))
            prices = join_prices(judge, window, copy(starts[index + 1], shared))
            past = rows[:, None] >= shared[0] + cheapest_path(prices[..., LEVEL].T, prices[..., UPRIGHT].T, True)[0]
            shifts = np.where(past[..., None], copy(starts[index + 1], rows), copy(starts[index], rows))
            field.paste(rows, columns, np.ones_like(past), shifts)
