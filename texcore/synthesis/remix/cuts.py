"""The two cuts on a grid: a graph's minimum cut, and the minimum-error boundary cut of Efros and Freeman 2001.

The minimum cut uses the search trees of Boykov and Kolmogorov 2004. SciPy's general solver takes some twenty times as
long on these grids, and the fast libraries are under the GPL.
"""

import numpy as np

from texcore.compute.compiled import kernel

DOWN, RIGHT, UP, LEFT = range(4)
"""A node's edges. The opposite of edge `d` is `d ^ 2`."""
_TERMINAL, _ORPHAN = 4, 5
_FREE, _SOURCE, _SINK = 0, 1, -1
_TINY = np.float32(1e-5)
"""A capacity below this counts as used up."""


@kernel
def _room(capacity: np.ndarray, steps: np.ndarray, side: int, parent: int, edge: int) -> np.float32:
    """What can still flow along the edge from `parent` to a child, in the direction that the tree of `side` needs."""
    return capacity[parent, edge] if side == _SOURCE else capacity[parent + steps[edge], edge ^ 2]


@kernel
def min_cut(unary: np.ndarray, pairwise: np.ndarray) -> np.ndarray:
    """Bool (h, w): the cells to choose for the greatest gain. Both arguments are overwritten.

    `unary` (h, w) is what choosing a cell gains. `pairwise` (h, w, 4) is the cost of choosing a cell without that
    neighbour, and must be 0 to and from the outermost cells.
    """
    height, width = unary.shape
    count = height * width
    excess, capacity = unary.reshape(count), pairwise.reshape(count, 4)
    steps = np.array([width, 1, -width, -1])
    tree, parents, listed = np.zeros(count, np.int8), np.zeros(count, np.int8), np.zeros(count, np.bool_)
    stamps, depths = np.zeros(count, np.int32), np.ones(count, np.int32)
    active, orphans = np.empty(count + 1, np.int64), np.empty(count + 1, np.int64)
    head = tail = clock = 0
    for i in range(1, height - 1):
        for node in range(i * width + 1, (i + 1) * width - 1):
            if abs(excess[node]) > _TINY:
                tree[node], parents[node], listed[node] = _SOURCE if excess[node] > 0 else _SINK, _TERMINAL, True
                active[tail] = node
                tail += 1
    while head != tail:
        node, bridge = active[head], -1
        side = tree[node]
        for edge in range(4 if side != _FREE else 0):
            if _room(capacity, steps, side, node, edge) > _TINY:
                other = node + steps[edge]
                if tree[other] == -side:
                    bridge = edge
                    break
                if tree[other] == _FREE or (stamps[other] <= stamps[node] and depths[other] > depths[node] + 1):
                    tree[other], parents[other] = side, edge ^ 2
                    stamps[other], depths[other] = stamps[node], depths[node] + 1
                    if not listed[other]:
                        listed[other], active[tail], tail = True, other, tail + 1 if tail < count else 0
        if bridge < 0:
            listed[node], head = False, head + 1 if head < count else 0
            continue

        # The trees have met. Push all that the path takes, which cuts some of its nodes off.
        clock += 1
        first, bridge = (node, bridge) if side == _SOURCE else (node + steps[bridge], bridge ^ 2)
        last, flow = first + steps[bridge], capacity[first, bridge]
        for at in (first, last):
            while parents[at] != _TERMINAL:
                up = parents[at]
                at += steps[up]
                flow = min(flow, _room(capacity, steps, tree[at], at, up ^ 2))
            flow = min(flow, abs(excess[at]))
        capacity[first, bridge] -= flow
        capacity[last, bridge ^ 2] += flow
        taken = found = 0
        for at in (first, last):
            side = tree[at]
            while parents[at] != _TERMINAL:
                up = parents[at]
                above = at + steps[up]
                capacity[above, up ^ 2] -= side * flow
                capacity[at, up] += side * flow
                if _room(capacity, steps, side, above, up ^ 2) <= _TINY:
                    parents[at], orphans[found], found = _ORPHAN, at, found + 1
                at = above
            excess[at] -= side * flow
            if abs(excess[at]) <= _TINY:
                parents[at], orphans[found], found = _ORPHAN, at, found + 1

        # Each node that was cut off takes the neighbour nearest to its terminal as a parent, or leaves the tree.
        while taken != found:
            node, taken = orphans[taken], taken + 1 if taken < count else 0
            side, best, least = tree[node], -1, count + 2
            for edge in range(4):
                other = node + steps[edge]
                if tree[other] != side or _room(capacity, steps, side, other, edge ^ 2) <= _TINY:
                    continue
                at, depth = other, 0
                while stamps[at] != clock and parents[at] < _TERMINAL:
                    at, depth = at + steps[parents[at]], depth + 1
                if stamps[at] != clock:
                    if parents[at] == _ORPHAN:
                        continue
                    stamps[at], depths[at] = clock, 1
                depth += depths[at]
                if depth < least:
                    best, least = edge, depth
                while stamps[other] != clock:
                    stamps[other], depths[other] = clock, depth
                    other, depth = other + steps[parents[other]], depth - 1
            if best >= 0:
                parents[node], stamps[node], depths[node] = best, clock, least + 1
                continue
            tree[node] = _FREE
            for edge in range(4):
                other = node + steps[edge]
                if tree[other] == side:
                    if not listed[other] and _room(capacity, steps, side, other, edge ^ 2) > _TINY:
                        listed[other], active[tail], tail = True, other, tail + 1 if tail < count else 0
                    if parents[other] == edge ^ 2:
                        parents[other], orphans[found], found = _ORPHAN, other, found + 1 if found < count else 0
    return (tree == _SOURCE).reshape(height, width)


@kernel
def _path(along: np.ndarray, sideways: np.ndarray, ends: int) -> tuple[np.ndarray, float]:
    height, width = along.shape
    paid, came = np.zeros(width - 1), np.empty((height, width - 1), np.int32)
    if ends >= 0:
        paid[:] = 1e30
        paid[ends] = 0
    for i in range(height):
        above = max(i - 1, 0)
        for j in range(width - 1):
            came[i, j] = j
        for j in range(1, width - 1):
            moved = paid[j - 1] + sideways[above, j] + sideways[i, j]
            if moved < paid[j]:
                paid[j], came[i, j] = moved, came[i, j - 1]
        for j in range(width - 3, -1, -1):
            moved = paid[j + 1] + sideways[above, j + 1] + sideways[i, j + 1]
            if moved < paid[j]:
                paid[j], came[i, j] = moved, came[i, j + 1]
        for j in range(width - 1):
            paid[j] += along[i, j] + along[i, j + 1]
    path, at = np.empty(height, np.int64), ends if ends >= 0 else paid.argmin()
    total = paid[at]
    for i in range(height - 1, -1, -1):
        path[i], at = at + 1, came[i, at]
    return path, total / height


def boundary_cut(along: np.ndarray, sideways: np.ndarray, closed: bool = False) -> tuple[np.ndarray, float]:
    """The cheapest cut from the top of a band to its bottom: the first column past it in each row, and its mean cost.

    `along` and `sideways` (h, w ≥ 2) are each cell's cost for a cut that runs down and across. The cut may run any
    distance sideways, to follow a joint. A `closed` one ends in the column where it starts.
    """
    along, sideways = np.ascontiguousarray(along), np.ascontiguousarray(sideways)
    if not closed:
        return _path(along, sideways, -1)
    half = len(along) // 2
    crossing = _path(np.roll(along, half, 0), np.roll(sideways, half, 0), -1)[0][half]
    return _path(along, sideways, int(crossing) - 1)
