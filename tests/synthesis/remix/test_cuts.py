import itertools

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.csgraph import maximum_flow

from texcore.synthesis.remix.cuts import boundary_cut, min_cut

STEPS = (1, 0), (0, 1), (-1, 0), (0, -1)


@pytest.mark.parametrize("seed", range(12))
def test_the_cut_costs_what_scipys_flow_carries(seed):
    random = np.random.default_rng(seed)
    height, width = random.integers(4, 30, 2)
    inner = np.pad(np.ones((height - 2, width - 2), bool), 1)
    pull = random.integers(-20, 21, inner.shape) * inner * (random.random(inner.shape) < (seed + 1) / 12)
    edges = np.dstack([random.integers(0, 9, inner.shape) * inner * np.roll(inner, (-y, -x), (0, 1)) for y, x in STEPS])
    chosen = min_cut(pull.astype(np.float32), edges.astype(np.float32))
    paid = pull.clip(min=0)[~chosen].sum() - pull.clip(max=0)[chosen].sum()
    paid += sum(edges[..., n][chosen & ~np.roll(chosen, (-y, -x), (0, 1))].sum() for n, (y, x) in enumerate(STEPS))

    nodes, source = np.arange(inner.size), inner.size
    graph = sparse.lil_array((source + 2, source + 2), dtype=np.int32)
    for n, (y, x) in enumerate(STEPS):
        graph[nodes, (nodes + y * width + x) % source] = edges[..., n].ravel()
    graph[source, nodes], graph[nodes, source + 1] = pull.clip(min=0).ravel(), -pull.clip(max=0).ravel()
    assert paid == maximum_flow(graph.tocsr(), source, source + 1).flow_value


def test_a_path_runs_sideways_along_a_joint():
    along, sideways = np.ones((6, 20), np.float32), np.ones((6, 20), np.float32)
    along[:3, 1:3] = along[3:, 16:18] = sideways[2:4] = 0
    path, price = boundary_cut(along, sideways)
    assert (path.tolist(), price) == ([2, 2, 2, 17, 17, 17], 0)


def test_a_closed_path_comes_back_to_where_it_began():
    along = np.ones((8, 9), np.float32)
    for row, side in itertools.product(range(8), range(2)):
        along[row, row + side] = 0
    assert np.ptp(boundary_cut(along, np.full_like(along, 0.3))[0][[0, -1]]) == 7
    assert boundary_cut(along, np.full_like(along, 3), closed=True)[0].std() == 0
