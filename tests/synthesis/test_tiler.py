from dataclasses import replace

import numpy as np
import pytest
import torch
from hypothesis import example as case
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.synthesis.pictures import all_maps, bricks, draft, gravel, likeness, seam, varied
from texcore import Monitor, cache
from texcore.errors import InputError
from texcore.images.write import write_image
from texcore.settings import TileSettings
from texcore.synthesis import variation as choices
from texcore.synthesis.rendering import offsets
from texcore.synthesis.scatter import rendering
from texcore.synthesis.tiler import Tiler


@pytest.fixture(scope="module", params=["scatter", "remix", "invent"])
def texture(request):
    return varied(request.param, gravel())


EVERY = pytest.mark.parametrize("variation", ["scatter", "remix", "keep", "invent"])


@settings(max_examples=8)
@given(st.integers(16, 300), st.integers(16, 300), st.integers(0, 2**31 - 1))
@case(1000, 777, 0)
@case(16, 16, 0)
@case(17, 900, 0)
def test_any_size_is_exact_and_seamless(texture, width, height, seed):
    tile = texture.generate(width, height, seed)
    assert tile.shape == (height, width, 3)
    assert tile.min() >= 0 and tile.max() <= 1
    assert seam(tile) < 1.35


@EVERY
@settings(max_examples=8)
@given(
    st.tuples(st.integers(16, 300), st.integers(16, 300)),
    st.tuples(st.integers(16, 260), st.integers(16, 260)),
    st.sampled_from([0, 7, 90]),
    st.sampled_from([1, 1.4, 2.5]),
    st.booleans(),
    st.booleans(),
)
def test_any_example_makes_any_tile(variation, shape, size, degrees, scale, masked, share_borders):
    colour = bricks(course=11, length=19, degrees=degrees)[: shape[0], : shape[1]]
    usable = np.indices(shape).sum(0) > sum(shape) // 4 if masked else None
    tile = varied(variation, colour, usable).generate(*size, scale=scale, share_borders=share_borders)
    assert tile.shape == (*size[::-1], 3)
    assert tile.mean((0, 1)) == pytest.approx(colour.mean((0, 1)), abs=0.35)


def test_the_seam_measure_sees_the_seam_of_a_plain_crop():
    assert seam(gravel()) > 2


def test_a_seed_repeats_and_another_is_no_shifted_copy(texture):
    first, most = texture.generate(384, 384, 1), {"scatter": 0.1, "remix": 0.25, "invent": 0.05}[texture.variation]
    cache.clear()
    assert np.array_equal(first, varied(texture.variation, gravel()).generate(384, 384, 1))
    assert likeness(first, texture.generate(384, 384, 2)) < most
    assert likeness(first, gravel()) < most
    assert likeness(first, np.roll(first, 9, 1)) > 0.99


def test_the_tile_is_as_sharp_as_the_example_and_has_its_colours(texture):
    tile, photo = texture.generate(384, 384, 3), gravel()
    assert np.abs(np.diff(tile, axis=1)).mean() == pytest.approx(np.abs(np.diff(photo, axis=1)).mean(), rel=0.05)
    levels = [0.05, 0.5, 0.95]
    assert np.quantile(tile, levels, (0, 1)) == pytest.approx(np.quantile(photo, levels, (0, 1)), abs=0.02)


def test_scale_changes_the_size_of_features(texture):
    steps = [np.abs(np.diff(texture.generate(256, 256, scale=scale), axis=1)).mean() for scale in (1, 2)]
    assert steps[0] / steps[1] == pytest.approx(1.9, abs=0.25)
    with pytest.raises(InputError, match="larger scale"):
        texture.generate(256, 256, scale=0.02)


@EVERY
def test_maps_stay_in_register_and_normals_stay_unit(variation):
    colour = gravel()
    vectors = np.dstack([colour[..., 0] - 0.5, np.roll(colour[..., 1], 5, 0) - 0.5, np.full(colour.shape[:2], 0.4)])
    normal = vectors / np.linalg.norm(vectors, axis=2, keepdims=True) / 2 + 0.5
    maps = all_maps(draft(colour, height=1 - colour[..., 1] ** 2, normal=normal), size=(300, 260), variation=variation)
    assert np.corrcoef(maps["height"].ravel(), 1 - maps["basecolor"][..., 1].ravel() ** 2)[0, 1] > 0.98
    assert np.linalg.norm(2 * maps["normal"] - 1, axis=2) == pytest.approx(1, abs=1e-4)
    assert all(seam(pixels) < 1.35 for pixels in maps.values())


@EVERY
@pytest.mark.parametrize("scale", [1, 0.6, 1.5])
def test_what_is_masked_never_appears(variation, scale):
    colour, usable = gravel(), np.ones((256, 256), bool)
    colour[90:170, 60:150], usable[90:170, 60:150] = (0, 0, 1), False
    if variation == "scatter":  # Without the mask it does.
        assert (varied(variation, colour).generate(400, 400, scale=scale) @ (-1, 0, 1)).max() > 0.5
    assert (varied(variation, colour, usable).generate(400, 400, scale=scale) @ (-1, 0, 1)).max() < 0.1


@EVERY
def test_a_mask_that_leaves_only_specks_is_refused(variation):
    with pytest.raises(InputError, match="Mask less"):
        varied(variation, gravel(), np.indices((256, 256)).sum(0) % 3 > 0).generate(64, 64)


@EVERY
@pytest.mark.parametrize("shape", [(16, 16), (16, 400), (90, 70)])
def test_a_flat_example_gives_a_flat_tile(variation, shape):
    assert varied(variation, np.full((*shape, 3), (0.2, 0.5, 0.7))).generate(130, 70) - (
        0.2,
        0.5,
        0.7,
    ) == pytest.approx(0, abs=1e-4)


def test_variants_share_their_borders_and_nothing_else(texture):
    a, b = (texture.generate(320, 256, seed, share_borders=True) for seed in (1, 2))
    for edge in np.s_[:2], np.s_[-2:], np.s_[:, :2], np.s_[:, -2:]:
        assert np.array_equal(a[edge], b[edge])
    assert (a != b).any(2)[64:-64, 64:-64].mean() > (0.95 if texture.variation == "scatter" else 0.7)
    assert seam(np.vstack([np.hstack([a, b]), np.hstack([b, a])])) < 1.35


def test_a_reroll_changes_the_masked_region_only(texture, tmp_path):
    mask = np.zeros((256, 256), np.float32)
    mask[40:180, 100:230] = 1
    write_image(tmp_path / "mask.png", mask)
    before = texture.generate(256, 256, 1)
    once, twice = (texture.generate(256, 256, 1, reroll=tmp_path / "mask.png", reroll_seed=n) for n in (1, 2))
    assert np.array_equal(once[mask == 0], before[mask == 0])
    assert (once != before).any(2)[mask == 1].mean() > 0.6
    assert (once != twice).any(2)[mask == 1].mean() > 0.6


def test_a_tile_made_in_bands_equals_one_made_whole(texture, monkeypatch):
    whole = texture.generate(201, 155, 4)
    for renderer in rendering, offsets:
        monkeypatch.setattr(renderer, "BAND_PIXELS", 201 * 7)
    assert np.array_equal(texture.generate(201, 155, 4), whole)


def test_a_tile_rendered_on_many_threads_equals_one_rendered_on_one(texture, monkeypatch):
    tiles = []
    for threads in 1, 5:
        monkeypatch.setattr(torch, "get_num_threads", lambda threads=threads: threads)
        tiles.append(texture.generate(201, 155, 4))
    assert np.array_equal(*tiles)


@pytest.mark.parametrize(
    ("shape", "chosen"),
    [
        ((300, 300), {"scale": 8, "variation": "remix"}),
        ((300, 300), {"scale": 8, "variation": "scatter"}),
        ((300, 300), {"scale": 8, "variation": "invent"}),
        ((17, 300), {"tile": "x", "size": 512}),
    ],
)
def test_only_what_the_tile_needs_of_an_example_is_enlarged(shape, chosen, monkeypatch):
    monkeypatch.setattr(choices, "_PART_PIXELS", 256 * 256)
    settings, colour = TileSettings(**{"size": 200} | chosen), bricks(course=9, length=12)[: shape[0], : shape[1]]
    usable = np.indices(shape)[1] > 200
    tiler = Tiler(draft(np.where(usable[..., None], colour, 0), usable).survey, None, settings, Monitor())
    assert np.prod(tiler.route.example.size) < 3.5 * np.prod(settings.size)
    assert tiler.route.example.colour.mean((0, 1)) == pytest.approx(colour.mean((0, 1)), abs=0.05)
    assert tiler.route.scale == pytest.approx(tiler.scale, rel=0.2)


def test_a_model_of_format_1_is_always_used_whole():
    survey = draft(gravel()).survey
    assert choices.choose_part(survey, (64, 64), 9) and not choices.choose_part(replace(survey, format=1), (64, 64), 9)
