"""Keep and remix, on drawn examples whose right answers are known."""

from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from scipy import ndimage

from tests.synthesis.pictures import all_maps, bricks, draft, example, gravel, likeness, seam, varied
from texcore import InputError, MaterialRequest, Monitor, Texture, run
from texcore.compute.filtering import resize
from texcore.images.write import write_image
from texcore.networks.funnel import Funnel
from texcore.settings import TileSettings
from texcore.synthesis.analysis.order import tiling_axes
from texcore.synthesis.remix.refinement import Refinement
from texcore.synthesis.variation import choose_variation


def slabs(side=300, pitch=61.3, pale=None):
    """Square slabs of their own tones, with hairline joints that lie between pixels."""
    random, places = np.random.default_rng(1), np.arange(side) + 10.5
    index, joint = (places // pitch).astype(int), np.exp(-np.square((places + pitch / 2) % pitch - pitch / 2) / 1.2)
    tones = random.uniform(0.45, 0.55, (side, side))
    if pale:
        tones[pale] = 0.9
    grey = tones[np.ix_(index, index)] + ndimage.gaussian_filter(random.normal(0, 0.03, (side, side)), 1)
    return np.dstack([grey * (1 - 0.8 * np.maximum(joint[:, None], joint))] * 3).astype(np.float32)


def joint_places(grey):
    """(joints, width): where each level joint lies in each column, to a fraction of a pixel."""
    profile = grey.mean(1)
    rows = np.flatnonzero((profile == ndimage.minimum_filter(profile, 15, mode="wrap")) & (profile < 0.35))
    near = rows[:, None] + np.arange(-2, 3)
    darkness = (0.4 - grey[near % len(grey)]).clip(min=1e-6)
    return (darkness * near[..., None]).sum(1) / darkness.sum(1), darkness.sum(1)


@pytest.mark.parametrize(("variation", "size"), [("remix", (500, 430)), ("keep", (371, 613)), ("auto", (250, 250))])
def test_joints_run_right_across_evenly_spaced_and_straight_to_the_pixel(variation, size):
    grey = varied(variation, slabs()).generate(*size, 3)[..., 0]
    for view in grey, grey.T:
        places, strengths = joint_places(view)
        assert len(places) == round(len(view) / 61.3)
        assert strengths.min() > 0.2
        between = ndimage.minimum_filter(view.mean(0), 7, mode="wrap") > 0.4
        assert np.ptp(places[:, between], 1).max() < 0.75
        assert np.diff(places.mean(1)) == pytest.approx(len(view) / len(places), abs=0.75)


def test_a_chequer_keeps_its_turns_even_if_an_odd_number_of_squares_would_fit_better():
    y, x = np.mgrid[:280, :280] // 50
    colour = 0.3 + 0.3 * ((x + y) % 2)[..., None] + 0.15 * gravel(280)
    tile = draft(colour).generate(350, 350, 1)[..., 0]
    spectrum = np.abs(np.fft.fft2(np.sign(tile - tile.mean()))) / tile.size
    assert max(spectrum[3, 3], spectrum[4, 4]) > 0.39  # A perfect chequer has 4 / π².


def test_a_pale_slab_does_not_come_back_in_a_grid():
    photo = slabs(pitch=30.0, pale=(4, 5))

    def regularity(variation):
        pale = varied(variation, photo).generate(810, 810, 2)[..., 0] > 0.75
        echo = np.fft.irfft2(np.abs(np.fft.rfft2(pale)) ** 2, pale.shape)
        return echo[40:-40].max() / echo[0, 0]

    assert regularity("keep") > 0.6
    assert regularity("remix") < 0.45


def test_keep_gives_back_an_example_that_tiles():
    photo, monitor = varied("scatter", gravel()).generate(200, 160), Monitor()
    assert varied("keep", photo).generate(400, 160, monitor=monitor) == pytest.approx(
        np.tile(photo, (1, 2, 1)), abs=1e-4
    )
    assert "The example tiles already, so its own wrap is used." in monitor.notes


@pytest.mark.parametrize("colour", [gravel(), slabs(), bricks(length=50)], ids=["gravel", "slabs", "bricks"])
def test_a_crop_is_not_taken_for_a_tile(colour):
    assert draft(colour[:250, :238]).survey.order.wraps == (False, False)


def test_keep_keeps_most_of_a_photo_and_fit_shows_all_of_a_large_one():
    tile = varied("keep", gravel()).generate(224, 224)
    assert likeness(tile, gravel()[:224, :224]) > 0.4 and seam(tile) < 1.1
    marked = gravel(512)
    for y, x in (70, 130), (130, 410), (410, 350), (350, 70):  # In no rows, or the tile would close on those.
        marked[y : y + 24, x : x + 24] = 0, 0, 1
    assert ndimage.label(varied("keep", marked).generate(200, 200, scale="fit") @ (-1, 0, 1) > 0.5)[1] == 4


@pytest.mark.parametrize(
    ("colour", "chosen"),
    [(gravel(400), "scatter"), (bricks(), "remix"), (resize(gravel(100), (400, 400)), "remix")],
    ids=["gravel", "rows", "boulders"],
)
def test_auto_says_what_it_chose(colour, chosen):
    monitor = Monitor()
    tile = draft(colour).generate(128, 128, monitor=monitor)
    assert any(note.startswith(f"Chose the variation {chosen}, because") for note in monitor.notes)
    assert np.array_equal(tile, varied(chosen, colour).generate(128, 128))


@pytest.mark.parametrize("name", ["height", "normal", "opacity"])
def test_ribs_in_any_map_stay(name):
    ribs = np.broadcast_to(0.5 + 0.3 * np.sin(np.arange(200) * 2 * np.pi / 17), (200, 200))
    pixels = np.dstack([ribs, 0.5 + 0 * ribs, 0.5 + np.sqrt(0.25 - (ribs - 0.5) ** 2)]) if name == "normal" else ribs
    made = all_maps(draft(0.5 + 0.02 * gravel(200), **{name: pixels}), size=(300, 260))[name][..., 0]
    assert made.mean(0).var() > 0.97 * made.var() > 0.03


def test_a_cut_out_keeps_its_shapes_and_a_photo_with_a_hole_is_masked(tmp_path):
    random, (y, x) = np.random.default_rng(0), np.mgrid[:240, :240]
    middles = (np.argwhere(np.ones((6, 6))) + 0.5) * 40 + random.uniform(-8, 8, (36, 2))
    discs = np.min([np.hypot(y - a, x - b) for a, b in middles], 0) < 9
    results = []  # Of eight rows, since the discs would be stretched to close seven and a half.
    for name, alpha in ("discs", discs), ("hole", np.hypot(y - 120, x - 120) > 40):
        write_image(tmp_path / f"{name}.png", np.dstack([gravel(240), alpha]).astype(np.float32))
        results.append(
            run(MaterialRequest.checked(source=tmp_path / f"{name}.png", output=tmp_path, size=320, draft=True))
        )
    assert "opacity" not in results[1].variants[0].maps
    opacity = np.array(Image.open(results[0].variants[0].maps["opacity"]).convert("L")) > 127
    labels = ndimage.label(opacity)[0]
    areas = np.delete(np.bincount(labels.ravel()), np.unique([0, *labels[[0, -1]].flat, *labels[:, [0, -1]].flat]))
    assert np.mean(np.abs(areas / 254 - 1) < 0.15) > 0.9
    assert opacity.mean() == pytest.approx(discs.mean(), abs=0.04)


@pytest.mark.parametrize(("tile", "variation"), [("x", "auto"), ("y", "keep")])
def test_a_trim_sheets_bands_stay_in_place(tile, variation):
    sheet = np.vstack(
        [gravel(200)[:50] * (1, 0.2, 0.2), bricks(200, length=37)[:100], gravel(200)[150:] * (0.2, 0.2, 1)]
    )
    axes = (0, 1, 2) if tile == "x" else (1, 0, 2)
    size = (333, 200) if tile == "x" else (200, 333)
    made = varied(variation, sheet.transpose(axes)).generate(*size, tile=tile).transpose(axes)
    assert np.abs(made.mean(1) - sheet.mean(1)).mean() < 4 / 255
    assert np.abs(made.mean(1) - sheet.mean(1)).max() < 0.1
    steps = np.abs(made - np.roll(made, 1, 1)).mean((0, 2))
    assert steps[0] < steps[1:].max()
    with pytest.raises(InputError, match="remix or keep"):
        varied("scatter", sheet).generate(64, 64, tile=tile)


@pytest.mark.parametrize(("block", "scale", "variation"), [(3, 1, "auto"), (1, 2, "auto"), (2, 1, "keep")])
def test_pixel_art_keeps_its_palette_and_its_grid(block, scale, variation):
    palette = np.array([[34, 32, 52], [102, 57, 49], [143, 86, 59], [217, 160, 102]], np.float32) / 255
    art = palette[np.digitize(gravel(128)[::2, ::2, 1], [0.35, 0.5, 0.6])].repeat(block, 0).repeat(block, 1)[1:, 1:]
    tile, side = varied(variation, art).generate(204, 150, scale=scale), block * scale
    assert np.array_equal(np.unique(tile.reshape(-1, 3), axis=0), palette)
    assert np.array_equal(tile, tile[::side, ::side].repeat(side, 0).repeat(side, 1))


def test_keep_can_be_rerolled_and_shares_its_borders(tmp_path):
    texture, mask = varied("keep", bricks(length=50)), np.pad(np.ones((140, 140), np.float32), 60)
    write_image(tmp_path / "mask.png", mask)
    before, after = (
        texture.generate(260, 260, share_borders=True, reroll=path) for path in (None, tmp_path / "mask.png")
    )
    assert np.array_equal(before[mask == 0], after[mask == 0])
    assert (np.abs(before - after).max(2) > 0.004)[mask == 1].mean() > 0.5


def test_a_tile_too_small_for_the_pattern_gets_a_note():
    monitor = Monitor()
    assert draft(slabs()).generate(20, 20, monitor=monitor).shape == (20, 20, 3)
    assert any("too small to hold" in note for note in monitor.notes)


def test_a_remix_needs_no_network_and_a_model_of_the_release_still_scatters():
    survey = draft(bricks()).survey
    assert np.array_equal(Texture(survey, Funnel().eval()).generate(99, 99), Texture(survey).generate(99, 99))
    old = Texture(replace(survey, format=1))
    assert np.array_equal(old.generate(99, 99), old.generate(99, 99, variation="scatter"))


def test_auto_invents_where_the_tile_would_repeat_an_irregular_example():
    def chosen(colour, side, scale=1.0, usable=None):
        return choose_variation(draft(colour, usable).survey, TileSettings(size=side), scale, Monitor())

    masked = np.ones((400, 400), bool)
    masked[:20] = False
    assert [chosen(gravel(400), side) for side in (2048, 2400, 8192)] == ["scatter", "invent", "scatter"]
    assert chosen(gravel(400), 1200, 0.5) == "invent" and chosen(gravel(400), 1200, 0.2) == "scatter"
    assert chosen(gravel(400), 2400, usable=masked) == "scatter" and chosen(bricks(), 2400) == "remix"


def ragged(colour):
    """A trapezoid with a hole and a band cut out of it, and magenta wherever it is unusable."""
    y, x = np.indices(colour.shape[:2]) / len(colour)
    usable = (np.abs(x - 0.5) < 0.5 - 0.25 * y) & (np.hypot(y - 0.3, x - 0.35) > 0.1) & (np.abs(y - x + 0.1) > 0.012)
    return np.where(usable[..., None], colour, np.float32([1, 0, 1])), usable


@pytest.mark.parametrize(("variation", "pitch"), [("auto", 70.3), ("keep", 70.3), ("scatter", 24.0)])
def test_a_ragged_floor_gives_a_clean_grid(variation, pitch):
    tile = varied(variation, *ragged(slabs(200, pitch))).generate(288, 288, 1)
    assert np.ptp(tile, 2).max() < 0.02
    for view in tile[..., 0], tile[..., 0].T:
        places, strengths = joint_places(view)
        assert len(places) == round(288 / pitch) and np.quantile(strengths, 0.01) > 0.1
        assert np.diff(places.mean(1)) == pytest.approx(288 / len(places), abs=1)


def test_masked_or_blank_edges_are_no_sign_that_a_picture_tiles():
    tile, usable = varied("scatter", gravel(96)).generate(96, 96), np.pad(np.ones((80, 80), bool), 8)
    assert tiling_axes(example(tile)) == tiling_axes(example(tile, ~np.pad(np.ones((9, 9), bool), (30, 57)))) == (1, 1)
    assert tiling_axes(example(tile[:70])) == (False, True) and tiling_axes(example(tile[:, :70])) == (True, False)
    assert tiling_axes(example(tile, usable)) == tiling_axes(example(gravel(96) * usable[..., None])) == (False, False)


def test_a_sprite_takes_few_swaps_and_keeps_its_palette(monkeypatch):
    sprite, visits, visit = np.rint(gravel(32)[::2, ::2, [1, 1, 1]] * 4) / 4, [], Refinement._visit
    monkeypatch.setattr(Refinement, "_visit", lambda *given, **named: visits.append(1) or visit(*given, **named))
    tile = draft(sprite).generate(384, 384)
    assert len(visits) < 1000
    assert set(np.unique(tile)) <= set(np.unique(sprite)) and tile.std() == pytest.approx(sprite.std(), rel=0.15)
