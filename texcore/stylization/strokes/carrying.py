"""Moving dabs with the surfaces under them. Only their places change, never their paint, so nothing can blur."""

from dataclasses import replace
from typing import TypeVar

import numpy as np
from scipy import ndimage

from texcore.stylization.patch_search.placements import Plane
from texcore.stylization.strokes.dabs import REACH, Dabs
from texcore.stylization.time.motion import Motion

Some = TypeVar("Some", bound=Dabs)
FADE = 0.34
"""The opacity that a dab gains or loses in a frame."""


def _flow_at(motion: Motion, plane: Plane, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The flow (N, 2) and its slopes (N, 2, 2), both of the surface at `places` alone, even beside a silhouette."""
    reach = np.float32(np.ceil(motion.pixel) + 1)
    inner = places if plane.wrap else places.clip(0.5, np.array(plane.size, np.float32) - 0.5)
    here, found = plane.look_up(motion.flow, inner), []
    for step in np.eye(2, dtype=np.float32) * reach:
        before, after = here - plane.look_up(motion.flow, inner - step), plane.look_up(motion.flow, inner + step) - here
        sizes = [np.abs(one).sum(1, keepdims=True) for one in (before, after)]
        even = np.abs(before - after).sum(1, keepdims=True) < 0.03 * reach
        slope = np.where(even, (before + after) / 2, np.where(sizes[0] < sizes[1], before, after))
        found.append(slope.clip(-0.3 * reach, 0.3 * reach) / reach)
    slopes = np.stack(found, 2)
    return here + (slopes @ (places - np.floor(inner) - 0.5)[..., None])[..., 0], slopes


def _within(dabs: Dabs, plane: Plane, margin: float) -> np.ndarray:
    x, y = dabs.centres.T
    return (x > -margin) & (y > -margin) & (x < plane.size[0] + margin) & (y < plane.size[1] + margin)


def _settled(dabs: Some, kept: np.ndarray, plane: Plane, spacing: float) -> Some:
    if plane.wrap:
        return replace(dabs, centres=dabs.centres % np.array(plane.size, np.float32))[kept]
    return dabs[kept & _within(dabs, plane, REACH * spacing)]


def carried_on(dabs: Some, motion: Motion, plane: Plane, spacing: float) -> Some:
    """From the frame before to this one, without those that are now hidden. `motion` points the other way."""
    if not len(dabs):
        return dabs
    # Each place of this frame tells the place that it came from where to go. The rest ask their nearest neighbour.
    step, size = 3, plane.shrunken(3)
    seen = ~motion.uncovered[1::step, 1::step]
    flow = motion.flow[1::step, 1::step][seen]
    origins = np.argwhere(seen)[:, ::-1] * step + 1.5 + flow
    cells = plane.look_up(np.arange(size[0] * size[1]).reshape(size[::-1]), origins)
    ahead, told = np.zeros((size[1], size[0], 2), np.float32), np.zeros(size[::-1], bool)
    ahead.reshape(-1, 2)[cells], told.reshape(-1)[cells] = -flow, True
    nearest = ndimage.distance_transform_edt(~told, return_distances=False, return_indices=True)
    places = dabs.centres + plane.look_up(ahead[tuple(nearest)], dabs.centres)
    for _ in range(2):
        places = dabs.centres - _flow_at(motion, plane, places)[0]
    back, slopes = _flow_at(motion, plane, places)
    moved = replace(dabs, centres=places, warps=dabs.warps + dabs.warps @ slopes)
    found = np.abs(places + back - dabs.centres).max(1) < 0.5
    hidden = plane.look_up(motion.uncovered, places) & _within(dabs, plane, -1)
    return _settled(moved, found & ~hidden, plane, spacing)


def carried_back(dabs: Some, motion: Motion, plane: Plane, spacing: float) -> Some:
    """From the frame of `motion` to the one before."""
    back, slopes = _flow_at(motion, plane, dabs.centres)
    moved = replace(
        dabs, centres=dabs.centres + back, warps=dabs.warps @ np.linalg.inv(np.eye(2, dtype=np.float32) + slopes)
    )
    hidden = plane.look_up(motion.uncovered, dabs.centres) & _within(moved, plane, -1)
    return _settled(moved, ~hidden, plane, spacing)


def aged(dabs: Some, seen: np.ndarray, plane: Plane, spacing: float, most_change: float, most_stretch: float) -> Some:
    """A frame older. A dab starts to fade where the picture `seen` has changed, or it is stretched or crowded."""
    (a, b), (c, d) = dabs.warps.transpose(1, 2, 0)
    turn, shear = np.hypot(a + d, c - b) / 2, np.hypot(a - d, c + b) / 2
    worn = (turn + shear > most_stretch) | (turn - shear < 1 / most_stretch)
    worn |= (np.abs(plane.look_up(seen, dabs.centres) - dabs.seen).max(1, initial=0) > most_change) & _within(
        dabs, plane, 0
    )
    staying = np.flatnonzero((dabs.opacities > 0) & ~worn)
    worn[staying[plane.tree(dabs.centres[staying]).query_pairs(0.25 * spacing, output_type="ndarray")[:, 1]]] = True
    opacities = np.minimum(np.where(worn, -np.abs(dabs.opacities), dabs.opacities) + np.float32(FADE), 1)
    return replace(dabs, opacities=opacities)[(opacities < 0) | ((dabs.opacities > 0) & ~worn)]


def fading(dabs: Some, unwanted: np.ndarray) -> Some:
    """With those that are `unwanted` (N,) set to fade out."""
    return replace(dabs, opacities=np.where(unwanted, -np.abs(dabs.opacities), dabs.opacities))
