from dataclasses import replace

import numpy as np
import pytest

from tests.stylization.paintings import SIZE, frame, marks, painter, streaks
from tests.stylization.test_painter import flicker, sharpness
from texcore.compute.filtering import resize
from texcore.stylization.frame.reading import Frame

GREY = np.full((*SIZE[::-1], 3), 0.5, np.float32)
Y, X = np.indices(SIZE[::-1], np.float32)


def uprightness(picture):
    down, right = np.gradient(marks(picture))
    return np.square(right).mean() / np.square(down).mean()


def test_a_flat_picture_gets_strokes_as_strong_as_the_paintings():
    assert 0.7 < marks(painter().paint(Frame(GREY))).std() / marks(streaks()).std() < 1.3


def test_strokes_turn_with_the_normals_and_else_with_the_pictures_edges():
    for along, upright in ((X, True), (Y, False)):
        normal = np.dstack([np.sin(along / 30), np.cos(along / 30), 0 * along])
        for one in (Frame(GREY, normal=normal), Frame(GREY + 0.08 * np.sin(along / 7)[..., None])):
            assert uprightness(painter().paint(one)) ** (1 if upright else -1) > 2


@pytest.mark.parametrize("known", ["depth", "objects"])
def test_an_object_of_the_backgrounds_colour_stays_apart(known):
    radius = np.hypot(X - 84, Y - 64)
    passes = {"depth": np.where(radius < 40, 4, 9).astype(np.float32), "objects": (radius < 40).astype(np.uint32)}
    painted = painter().paint(Frame(GREY, **{known: passes[known]})).mean(2)
    rings = [painted[np.abs(radius - one) < 1].mean() for one in range(36, 45)]
    assert min(rings) < painted[radius > 50].mean() - 0.12


def test_foliage_is_not_blackened_by_the_rims_of_its_leaves():
    leaves = np.random.default_rng(0).uniform(3, 6, (SIZE[1] // 3 + 1, SIZE[0] // 3 + 1)).astype(np.float32)
    depth = np.where(SIZE[0] / 2 > X, leaves.repeat(3, 0).repeat(3, 1)[: SIZE[1], : SIZE[0]], np.float32(9))
    painted = painter().paint(Frame(GREY, depth=depth))
    assert painted[0.4 * SIZE[0] > X].mean() > 0.85 * painted[0.6 * SIZE[0] < X].mean()


def test_looseness_runs_from_faithful_to_loose():
    picture = GREY + 0.25 * np.sign(np.sin(X / 3) * np.sin(Y / 3) + 1e-3)[..., None] * (np.abs(X - 84) < 25)[..., None]
    painted = [painter(looseness=looseness).paint(Frame(picture)) for looseness in (0, 0.5, 0.7, 1)]
    kept = [np.corrcoef(one.mean(2).ravel(), picture[..., 0].ravel())[0, 1] for one in painted]
    assert kept[0] > kept[1] > kept[2] > kept[3] + 0.1


def test_a_large_picture_gets_the_same_strokes_with_sharper_edges_than_enlarging_gives():
    small = painter().paint(Frame(GREY))
    large = painter().paint(Frame(resize(GREY, (4 * SIZE[0], 4 * SIZE[1]))))
    assert np.corrcoef(marks(small).ravel(), marks(resize(large, SIZE)).ravel())[0, 1] > 0.9
    steepest = [np.quantile(np.abs(np.diff(one, axis=0)), 0.99) for one in (large, resize(small, large.shape[1::-1]))]
    assert steepest[0] > 1.15 * steepest[1]


def test_a_tile_stays_seamless_and_own_colours_are_kept():
    red = (GREY + 0.1 * np.sin(Y * np.pi / 32)[..., None]) * np.float32([1.3, 0.7, 0.7])
    painted = painter(wrap=True, keep_colours=True).paint(Frame(red))
    for axis in (0, 1):
        steps = np.abs(painted - np.roll(painted, 1, axis)).mean((1 - axis, 2))
        assert steps[0] < steps[1:].max()
    assert np.abs(painted.mean((0, 1)) - red.mean((0, 1))).max() < 0.03 and marks(painted).std() > 0.03


def test_a_long_pan_is_steady_and_sharp_and_its_memory_does_not_grow():
    frames, steady, pictures, sizes = [frame(number, pan=(2.37, -0.41)) for number in range(61)], painter(True), [], []
    for number, one in enumerate(frames):
        pictures.append(steady.paint(one, number))
        sizes.append(sum(array.nbytes for array in steady.state().values()))
    alone = [painter().paint(one) for one in frames[-4:]]
    assert flicker(pictures[-4:], frames[-4:]) < 0.15 * flicker(alone, frames[-4:])
    assert 0.92 < sharpness(pictures[-1]) / sharpness(alone[-1]) < 1.15
    assert max(sizes[40:]) < 1.05 * max(sizes[:30])


def test_a_passing_object_leaves_no_trail():
    steady = painter(True)
    last = [steady.paint(frame(number, disc=6.3), number) for number in range(20)][-1]
    passed = np.s_[54:74, 56:76]
    covered, bare = (painter().paint(frame(number, disc=6.3))[passed].mean() for number in (8, 19))
    assert abs(last[passed].mean() - bare) < 0.3 * abs(covered - bare)


def test_paint_that_was_laid_beside_an_edge_goes_when_the_edge_has_gone():
    """The line is too faint for the change of brightness to replace anything, and there are no small dabs."""
    steady, still = painter(True, looseness=1), {"depth": 5 + Y / 99, "vector": np.zeros((*X.shape, 2), np.float32)}
    lined = GREY - 0.08 * (np.abs(X - 40) < 4)[..., None]
    first, *_, last = (marks(steady.paint(Frame(one, **still), n)) for n, one in enumerate([lined, *[GREY] * 5]))
    beside, far = (np.corrcoef(first[:, part].ravel(), last[:, part].ravel())[0, 1] for part in np.s_[34:46, 110:])
    assert beside < 0.92 and far > 0.95


def test_a_wrong_vector_pass_is_noticed_and_replaced():
    frames = [frame(number, pan=(2.0, 0.0)) for number in range(4)]
    wrong, right = painter(True), painter(True)
    error = np.dstack([(X - 84) / 30, (Y - 64) / 25])
    pictures = [wrong.paint(replace(one, vector=one.vector + error)) for one in frames]
    assert flicker(pictures, frames) < flicker([right.paint(one) for one in frames], frames) + 0.004
    assert "does not match" in wrong.monitor.notes[0] and not right.monitor.notes
