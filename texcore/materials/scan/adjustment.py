"""The last adjustment of the lamps, the gloss and the alignment, by how well single pixels then fit the model.

As in bundle adjustment, each pixel is solved anew for every guess (variable projection, Golub and Pereyra 1973).
Unlike the first fit, this one knows where shadows and highlights lie.
"""

from dataclasses import replace

import numpy as np

from texcore.compute.threads import on_all_cores
from texcore.materials.scan.calibration import Frame, light_of
from texcore.materials.scan.gloss import SHEEN
from texcore.materials.scan.lamps import LampFit, Lamps
from texcore.materials.scan.least_squares import minimise
from texcore.materials.scan.photo import Grid
from texcore.materials.scan.reflectance import GAIN, Scene

_CELLS, _CELL_SIDE = 6, 8
_WORTH = 0.3
"""How many independent measurements one photo's view of one pixel is worth."""
_SHIFT = 0.5
"""How far the alignment may still be off, in pixels of the photos."""
_SHEEN_SPREAD = 0.9
"""Of its logarithm."""
_ROUGHNESS, _ROUGHNESS_SPREAD = 0.65, 0.2
_NUDGE = 0.001
_STEPS = 3


def adjust(frame: Frame, fit: LampFit, lamps: Lamps, scene: Scene) -> tuple[Lamps, Scene]:
    """Better lamps and their scene. The photos' warps are corrected in place."""
    grid, photos, count = frame.small_grid(_CELLS * _CELL_SIDE), frame.photos, len(frame.photos)
    stack = frame.stack_on(grid)
    # A shift is a small part of a pixel, over which a photo's change is linear.
    half = 0.25 * grid.pixel
    across, down = (
        frame.stack_on(Grid(grid.x + dx, grid.y + dy, grid.pixel)).light
        - frame.stack_on(Grid(grid.x - dx, grid.y - dy, grid.pixel)).light
        for dx, dy in ((half, 0), (0, half))
    )
    start = stack.solve(scene, explain=True)
    level = start.colour.mean(-1)[..., None, None] * 0.7 + 0.3 * start.colour.mean() + 0.01
    trust = start.photos[:, :, 6:]
    left = (start.photos[:, :, 3:6] - start.photos[:, :, :3]) / level
    spread = float(np.sqrt((trust * left**2).sum() / (3 * trust.sum()))) + 0.005
    cell_trust = trust.reshape(_CELLS, _CELL_SIDE, _CELLS, _CELL_SIDE, 1, count)
    known = len(lamps.packed())

    def scene_of(values: np.ndarray) -> Scene:
        light = light_of(Lamps.unpacked(values[:known]), frame.extent)
        light[:, :, GAIN : GAIN + 3] = scene.light[:, :, GAIN : GAIN + 3]
        return replace(scene, light=light, sheen=float(np.exp(values[known])), roughness=float(values[known + 1]))

    def shifts_of(values: np.ndarray) -> np.ndarray:
        """(photos, 2), in halves of the grid's pixels."""
        return values[known + 2 :].reshape(count, 2).astype(np.float32)

    def pixel_errors(values: np.ndarray) -> np.ndarray:
        right, lower = shifts_of(values).T[..., None, None, None]
        shifted = replace(stack, light=stack.light + right * across + lower * down)
        found = shifted.solve(scene_of(values), True, start).photos
        errors = (found[:, :, 3:6] - found[:, :, :3]) / (level * spread)
        errors = (errors / np.sqrt(1 + errors**2 / 9)).reshape(*cell_trust.shape[:4], 3, count)
        # What a whole cell of one photo is off by is a matter for the gains.
        errors -= (errors * cell_trust).sum((1, 3), keepdims=True) / (cell_trust.sum((1, 3), keepdims=True) + 1e-3)
        return (errors * np.sqrt(cell_trust * np.float32(_WORTH / 3))).ravel()

    def errors_of(guesses: np.ndarray) -> np.ndarray:
        gloss = (guesses[:, known : known + 2] - (np.log(SHEEN), _ROUGHNESS)) / (_SHEEN_SPREAD, _ROUGHNESS_SPREAD)
        shifts = guesses[:, known + 2 :] * (2 * half * photos[0].unit / _SHIFT)
        parts = [fit.errors(guesses[:, :known]), gloss, shifts, np.array(on_all_cores(pixel_errors, guesses))]
        return np.concatenate(parts, 1, dtype=np.float32)

    values = np.concatenate([lamps.packed(), [np.log(scene.sheen), scene.roughness], np.zeros(2 * count)])
    bounds = np.hstack([lamps.bounds(), [[-7, 0.15, *[-1.5] * 2 * count], [-2, 1, *[1.5] * 2 * count]]])
    values, _ = minimise(errors_of, values, bounds, _STEPS, _NUDGE)

    for photo, shift in zip(photos, shifts_of(values) - shifts_of(values)[0], strict=True):
        photo.warp[0] += 2 * half * shift @ photo.warp[1:3]
    return Lamps.unpacked(values[:known], lamps.cost), scene_of(values)
