import numpy as np
import pytest
import torch
from scipy import ndimage

from texcore.compute.index import Index
from texcore.stylization.patch_search.field import NearestNeighbourField, Plane, rotations
from texcore.stylization.patch_search.index import PatchIndex
from texcore.stylization.patch_search.splatting import EdgeStops, splat

CPU = torch.device("cpu")


def blotches(channels, side=64):
    noise = ndimage.gaussian_filter(
        np.random.default_rng(0).normal(size=(side, side, channels)), (2, 2, 0), mode="wrap"
    )
    return (noise / noise.std()).astype(np.float32)


def in_place(plane, spacing=6):
    centres = plane.scatter(spacing, np.random.default_rng(0))
    return NearestNeighbourField(centres, centres, rotations(np.zeros(len(centres))))


@pytest.mark.parametrize("count", [1, 100, 5000])
def test_the_index_finds_nearly_all_that_a_full_search_does(count):
    generator = torch.Generator().manual_seed(0)
    keys, queries = (torch.randn(n, 8, generator=generator) * 0.6 ** torch.arange(8) for n in (count, 300))
    prices = 1 + torch.rand(count, generator=generator)
    exact = (torch.cdist(queries, keys).square() * prices).argmin(1)
    assert (Index(keys).nearest(queries, prices) == exact).float().mean() > 0.8


@pytest.mark.parametrize("channels", [1, 5])
def test_an_example_is_found_in_itself_and_drawn_again(channels):
    example, plane = blotches(channels), Plane((64, 64))
    centres = plane.scatter(5, np.random.default_rng(1))
    placed = PatchIndex(example, 1, 7, CPU).match(example, plane, centres)
    inner = np.s_[12:52, 12:52]
    assert np.median(np.abs(placed.sources - centres)[(np.abs(centres - 32) < 20).all(1)]) < 0.5
    assert np.abs(splat(placed, plane, 6, example, (64, 64), (64, 64))[0] - example)[inner].mean() < 0.15


def test_on_a_torus_a_shifted_picture_gives_the_shifted_result():
    example, plane = blotches(2), Plane((64, 64), wrap=True)
    index, centres, picture = PatchIndex(example, 1, 7, CPU), in_place(plane).centres, example[::-1]
    results = []
    for shift in (0, 29):
        placed = index.match(np.roll(picture, shift, (0, 1)), plane, (centres + shift) % 64)
        results.append(np.roll(splat(placed, plane, 7, example, (64, 64), (64, 64))[0], -shift, (0, 1)))
    assert np.abs(results[0] - results[1]).mean() < 0.01


def test_patches_turn_to_the_angle_asked_for_and_avoid_what_is_not_usable():
    rows = np.tile(np.sin(np.arange(64, dtype=np.float32))[:, None, None], (1, 64, 1))
    level, usable, plane = (
        np.tile(np.float32([1, 0]), (8, 8, 1)),
        np.tile(np.arange(64) >= 32, (64, 1)),
        Plane((64, 64)),
    )
    centres, upright = in_place(plane).centres, rows.transpose(1, 0, 2)
    placed = PatchIndex(rows, 1, 7, CPU, level, usable).match(upright, plane, centres, np.full(len(centres), np.pi / 2))
    assert np.abs(splat(placed, plane, 7, rows, (64, 64), (64, 64))[0] - upright)[8:-8, 8:-8].mean() < 0.2
    assert placed.sources[:, 0].min() >= 35


def test_drawing_is_exact_at_any_resolution_of_the_example_and_stops_at_barriers():
    example, plane = blotches(3, 128), Plane((64, 64))
    placed = in_place(plane)
    np.testing.assert_allclose(splat(placed, plane, 8, example, (64, 64), (128, 128), 3)[0], example, atol=0.01)
    sides = np.tile(100.0 * (np.arange(64) >= 30), (64, 1))[..., None]
    own = plane.look_up(sides, placed.centres)
    stops = EdgeStops(sides, np.dstack([own, 0 * own, 0 * own]))
    drawn = splat(placed, plane, 12, np.zeros((2, 2, 1)), (64, 64), (64, 64), offsets=own, stops=stops)[0]
    np.testing.assert_allclose(drawn, sides, atol=0.5)
