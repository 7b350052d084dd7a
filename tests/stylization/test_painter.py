"""Strokes through a shot."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import ndimage

from tests.stylization.renders import drawn
from tests.stylization.untrained import SMALL, untrained
from texcore.settings import ShotSettings
from texcore.stylization.frame.reading import Frame
from texcore.stylization.frame.resample import warp
from texcore.stylization.motion.flow import CanvasFrame, follow
from texcore.stylization.painter import Painter

NETWORK = untrained().network


def frame(number, vectors=True, **motion):
    colour, depth, vector = drawn(number, **motion)
    return Frame(colour, depth=depth, vector=vector[..., :2] * np.float32([1, -1])) if vectors else Frame(colour)


def painter(moving=True, **settings):
    return Painter(NETWORK, ShotSettings(**SMALL, **settings), moving=moving)


def flicker(pictures, frames):
    differences = []
    for index in range(1, len(frames)):
        source = np.indices(frames[index].depth.shape) + np.moveaxis(frames[index].vector[..., ::-1], 2, 0)
        moved = np.dstack([ndimage.map_coordinates(pictures[index - 1][..., c], source, order=3) for c in range(3)])
        seen = np.isclose(ndimage.map_coordinates(frames[index - 1].depth, source, order=1), frames[index].depth)
        differences.append(np.abs(pictures[index] - moved)[seen].mean())
    return np.mean(differences)


def sharpness(picture):
    return sum(np.abs(np.diff(picture, axis=axis)).mean() for axis in (0, 1))


def test_a_hundred_frames_of_a_slow_pan_neither_flicker_nor_blur_nor_drift():
    frames, steady = [frame(number, pan=(0.37, -0.21)) for number in range(101)], painter()
    pictures, sizes = [], set()
    for one in frames:
        pictures.append(steady.paint(one))
        sizes.add(sum(array.nbytes for array in steady.state().values()))
    boiling = [painter(moving=False).paint(one) for one in frames[-6:]]
    assert flicker(pictures[-6:], frames[-6:]) < 0.25 * flicker(boiling, frames[-6:])
    assert 0.85 < sharpness(pictures[-1]) / sharpness(boiling[-1]) < 1.15
    assert np.abs(pictures[-1].mean((0, 1)) - boiling[-1].mean((0, 1))).max() < 0.01
    assert len(sizes) == 1

    first, last = (x - ndimage.gaussian_filter(x, 2) for x in (pictures[0].mean(2), pictures[-1].mean(2)))
    shifts = [(right, down) for right in range(33, 42) for down in range(-25, -16)]
    matches = [(np.roll(first, shift, (1, 0)) * last)[:45, 42:].mean() for shift in shifts]
    assert shifts[int(np.argmax(matches))] == (37, -21)


def test_a_passing_object_leaves_no_trail():
    frames, steady = [frame(number, disc=3.3) for number in range(20)], painter(noise_scale=0)
    last = [steady.paint(one) for one in frames][-1]
    covered, bare = (painter(moving=False, noise_scale=0).paint(frames[index]) for index in (8, -1))
    passed = np.s_[28:44, 34:50]
    assert np.abs(last - bare)[passed].mean() < 0.25 * np.abs(covered - bare)[passed].mean()


def test_depth_finds_what_was_hidden_behind_the_same_colour():
    before, now = frame(1, disc=6.0), frame(2, disc=6.0)
    grey = np.full_like(now.shown, 0.5)
    uncovered = follow(CanvasFrame(grey, before.depth), CanvasFrame(grey, now.depth), now.vector, 1.0).uncovered
    truly = (before.depth < 5) & (now.depth > 5)
    assert uncovered.sum() > 0.5 * truly.sum() and not (uncovered & ~truly).any()


def test_moving_the_camera_forwards_uncovers_nothing():
    one = frame(0, disc=0.0)
    assert not follow(
        CanvasFrame(one.shown, one.depth), CanvasFrame(one.shown, one.depth - 0.6), one.vector, 1.0
    ).uncovered.any()


@pytest.mark.parametrize("vectors", [True, False])
def test_a_still_shot_stands_still_and_a_cut_starts_afresh(vectors):
    steady = painter()
    first, *later = (steady.paint(frame(0, vectors)) for _ in range(3))
    np.testing.assert_allclose(later[-1], first, atol=1e-3)
    assert not steady.tracker.was_cut
    other = frame(0, vectors, scene=1)
    np.testing.assert_array_equal(steady.paint(other), painter(moving=False).paint(other))
    assert steady.tracker.was_cut


def test_without_vectors_it_says_so_and_still_steadies():
    frames, steady = [frame(number, pan=(1.6, 0.7)) for number in range(6)], painter()
    pictures = [steady.paint(Frame(one.shown)) for one in frames]
    assert flicker(pictures, frames) < 0.5 * flicker([painter(moving=False).paint(one) for one in frames], frames)
    assert "no motion vectors" in steady.monitor.notes[0]


@pytest.mark.parametrize("motion", [{"disc": 2.0}, {"pan": (1.0, 0.0)}])
def test_the_empty_vectors_of_motion_blur_count_as_none(motion):
    blurred, relit = painter(), painter()
    for number in (0, 1):
        blurred.paint(replace(frame(number, **motion), vector=np.zeros((72, 96, 2), np.float32)))
        still = frame(0, disc=0.0)
        relit.paint(replace(still, shown=still.shown * (1 - 0.05 * number)))
    assert "no motion vectors" in blurred.monitor.notes[0] and not relit.monitor.notes


def test_warping_a_hundred_times_keeps_contrast_and_place():
    x = np.tile(np.arange(64, dtype=np.float32), (8, 1))[..., None]
    wave = np.sin(x * np.pi / 4)
    for _ in range(100):
        wave = warp(wave, np.full((8, 64, 2), 0.3, np.float32), wrap=True)
    np.testing.assert_allclose(wave, np.sin((x + 30) * np.pi / 4), atol=0.1)
