import numpy as np
import pytest
from skimage import data

from tests.stylization.untrained import SMALL, untrained
from texcore.compute.filtering import resize
from texcore.errors import InputError
from texcore.images.colour import luminance
from texcore.stylization.frame.canvas import canvas_size, from_canvas
from texcore.stylization.style import Style

STYLE = Style(untrained())
PHOTO = data.coffee()[::2, ::2].astype(np.float32) / 255


def paint(pixels=PHOTO, **settings):
    return STYLE.stylize(pixels, **SMALL | settings)


@pytest.mark.parametrize("shape", [(1, 1, 3), (3, 500, 3), (97, 61), (131, 257, 4), (120, 120, 3)])
@pytest.mark.parametrize("settings", [{}, {"wrap": True, "keep_colours": True}])
def test_any_size_comes_back_the_same_size(shape, settings):
    result = paint(np.random.default_rng(0).integers(0, 256, shape, np.uint8), **settings)
    assert result.shape == (*shape[:2], 4 if shape[-1] == 4 else 3)
    assert result.dtype == np.float32 and result.min() >= 0 and result.max() <= 1


def test_strength_blends_from_the_picture_itself():
    np.testing.assert_array_equal(paint(strength=0), PHOTO)
    np.testing.assert_allclose(paint(strength=0.25), 0.75 * PHOTO + 0.25 * paint(), atol=1e-5)


def test_the_seed_decides_the_strokes_through_the_noise():
    np.testing.assert_array_equal(paint(seed=3), paint(seed=3))
    assert np.abs(paint(seed=3) - paint(seed=4)).mean() > 0.005
    np.testing.assert_array_equal(paint(seed=3, noise_scale=0), paint(seed=4, noise_scale=0))


def test_larger_strokes_are_smoother():
    flat = np.full((200, 200, 3), 0.5, np.float32)
    fine, broad = (np.abs(np.diff(paint(flat, stroke_size=size), axis=1)).mean() for size in (4, 8))
    assert broad < 0.7 * fine


def test_a_preview_has_the_strokes_of_the_final_render():
    final, preview = paint(resize(PHOTO, (900, 600))), paint(resize(PHOTO, (151, 100)))
    other = paint(resize(PHOTO, (151, 100)), stroke_size=4)
    shrunken = resize(final, (151, 100))
    assert np.abs(shrunken - preview).mean() < 0.3 * np.abs(shrunken - other).mean()


def test_every_16_by_9_size_has_one_canvas():
    assert {canvas_size((round(16 * n / 9), n), 1.0, 8) for n in range(60, 5000)} == {(960, 544)}


def test_keep_colours_changes_brightness_alone():
    photo = 0.3 + 0.4 * PHOTO
    result = paint(photo, keep_colours=True)
    assert np.abs(np.diff(result - photo, axis=2)).mean() < 0.002
    assert luminance(result - photo).std() > 0.01 and abs(result.mean() - photo.mean()) < 0.01


def test_alpha_is_kept_and_what_it_hides_has_no_effect():
    y, x = np.indices(PHOTO.shape[:2])
    alpha = (60 - np.hypot(x - 150, y - 100)).clip(0, 1).astype(np.float32)
    black, white = (paint(np.dstack([np.where(alpha[..., None] > 0, PHOTO, fill), alpha])) for fill in (0.0, 1.0))
    np.testing.assert_array_equal(black[..., 3], alpha)
    np.testing.assert_allclose(black, white, atol=1e-5)


def test_a_plain_cut_out_has_no_fringe_and_a_plain_picture_no_frame():
    cut_out = np.zeros((150, 200, 4), np.float32)
    cut_out[40:110, 50:150] = (0.8, 0.7, 0.6, 1)
    plain = paint(np.broadcast_to(cut_out[75, 100, :3], (150, 200, 3)))
    np.testing.assert_allclose(paint(cut_out)[..., :3], plain, atol=2e-3)
    border = np.concatenate([plain[0], plain[-1], plain[:, 0], plain[:, -1]])
    assert np.abs(border.mean(0) - plain.mean((0, 1))).max() < 0.5 * plain.std((0, 1)).mean()


@pytest.mark.parametrize("side", [75, 301])
def test_wrap_keeps_a_tile_seamless(side):
    y, x = np.indices((side, side)) * 2 * np.pi / side
    tile = 0.5 + 0.3 * np.dstack([np.sin(x), np.cos(y), np.sin(x + y)])

    def seam(picture):
        steps = [np.abs(picture - np.roll(picture, 1, axis)).mean((1 - axis, 2)) for axis in (0, 1)]
        return max(step[0] / np.quantile(step[1:], 0.99) for step in steps)

    assert seam(paint(tile, wrap=True)) < 1.15 < seam(paint(tile))


def test_enlarging_is_crisper_than_interpolation():
    y, x = np.indices((240, 240))
    disc = np.dstack([np.hypot(x - 120, y - 120) < 70] * 3).astype(np.float32)
    flat, small = np.full_like(disc, 0.5), resize(disc, (60, 60))
    soft = np.abs(resize(small, (240, 240)) - disc).mean()
    stroke = from_canvas(small, resize(flat, (60, 60)), flat, None, wrap=False)
    silhouette = from_canvas(small, small, disc, None, wrap=False)
    assert np.abs(stroke - disc).mean() < 0.8 * soft and np.abs(silhouette - disc).mean() < 0.2 * soft


@pytest.mark.parametrize(
    ("pixels", "settings", "message"),
    [(np.zeros((4, 4, 2)), {}, "shape"), (np.zeros((4, 4), int), {}, "range"), (PHOTO, {"strength": 2}, "strength")],
)
def test_bad_arguments_are_refused(pixels, settings, message):
    with pytest.raises(InputError, match=message):
        paint(pixels, **settings)
