from itertools import pairwise

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from texcore.synthesis.scatter.cuts import Polar, closed_cut


def test_a_cut_follows_a_valley():
    polar = Polar.of(20, 20)
    valley = 12 + 4 * np.sin(2 * np.pi * 3 * np.arange(80) / 80)
    error = np.square(polar.ring - valley[polar.spoke]).astype(np.float32)
    cut = closed_cut(polar, error, np.zeros_like(error), np.zeros(error.shape, np.int64), 0.3)
    assert np.abs(cut - valley).max() < 1.5


@given(st.integers(2, 12), st.integers(2, 12), st.sampled_from([0.3, 0.72]), st.integers(0, 999))
def test_no_cut_through_the_same_start_is_cheaper(rows, columns, least, seed):
    polar = Polar.of(rows, columns)
    error = np.random.default_rng(seed).random(polar.ring.shape, np.float32) ** 3
    cut = closed_cut(polar, error, np.zeros_like(error), np.zeros(error.shape, np.int64), least).tolist()
    sampled = error[polar.cells[..., 0], polar.cells[..., 1]]
    along, outward = sampled * polar.arcs, 0.7 * (sampled * polar.steps[:, None]).cumsum(1)
    allowed = range(int(max(rows, columns) * least), max(rows, columns) + 1)

    def price(spoke, before, ring):
        return along[spoke, ring] + abs(outward[spoke, ring] - outward[spoke, before]) + 1e6 * (abs(ring - before) > 3)

    cheapest = {cut[-1]: 0}
    for spoke in range(len(cut)):
        cheapest = {ring: min(paid + price(spoke, at, ring) for at, paid in cheapest.items()) for ring in allowed}
    assert set(cut) <= set(allowed)
    assert sum(price(spoke, *step) for spoke, step in enumerate(pairwise([cut[-1], *cut]))) < cheapest[cut[-1]] + 1e-3


@given(st.integers(2, 20), st.integers(2, 20), st.integers(0, 999))
def test_a_cut_stops_short_of_locked_cells(rows, columns, seed):
    polar, random = Polar.of(rows, columns), np.random.default_rng(seed)
    error = random.random(polar.ring.shape, np.float32)
    forced = -(random.random(error.shape) < 0.1).astype(np.int64)
    cut = closed_cut(polar, error, np.ones_like(error), forced, 0.3)
    locked = forced[polar.cells[..., 0], polar.cells[..., 1]] < 0
    assert not any(spoke[1 : ring + 1].any() for spoke, ring in zip(locked, cut, strict=True))
