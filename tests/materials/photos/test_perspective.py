import re

import numpy as np
import pytest

from tests.materials.photos.shots import camera, distortion, gravel, herringbone, prepared, shoot, wall
from tests.synthesis.pictures import bricks
from texcore.materials.photos.prepare import Origin

ONLY = {"even_lighting": "off", "leave_out": False}


@pytest.mark.parametrize(
    "slant, towards, roll", [(0, 0, 3), (0, 0, -1.2), (0, 0, 25), (8, 30, 0), (30, 90, 12), (45, 200, -35), (57, 90, 5)]
)
def test_joints_come_out_parallel_square_and_level(slant, towards, roll):
    view = camera(slant, towards, roll)
    result, notes = prepared(shoot(wall(), view), **ONLY)
    stretch, off_level = distortion(result, view)
    assert stretch < 1.06 and off_level < 0.3
    said = re.search(r"(\d+)° from straight on", notes[0])
    assert notes[0].startswith("Straightened") and int(said[1] if said else 0) == pytest.approx(slant, abs=1.5)


def test_a_floor_of_few_large_tiles():
    view = camera(35, 80, 20)
    stretch, off_level = distortion(prepared(shoot(wall(128, 128, 0), view), **ONLY)[0], view)
    assert stretch < 1.06 and off_level < 0.3


@pytest.mark.parametrize("slant, towards", [(30, 90), (45, 0)])
def test_a_surface_without_lines(slant, towards):
    view = camera(slant, towards, zoom=0.8)
    photo = shoot(gravel(), view)
    as_shot = distortion(prepared(photo, straighten=False, **ONLY)[0], view)[0]
    assert np.log(distortion(prepared(photo, **ONLY)[0], view)[0]) < np.log(as_shot) / 3


def test_all_of_the_photo_is_used_and_its_corners_give_the_same_picture():
    photo = shoot(wall(), camera(25, 60, 15))
    found = prepared(photo, **ONLY)[0]
    assert found.left_out is None and min(found.corners) < 0 and 0.4 < found.example.usable.mean() < 0.9
    given = prepared(photo, corners=found.corners, **ONLY)[0].example
    assert given.size == pytest.approx(found.example.size, rel=0.03)


def test_the_focal_length_gives_the_true_proportions():
    """With rows that stay level in the photo, nothing in the picture can tell it."""
    view = camera(45, 90, focal=2)
    photo = shoot(wall(), view)
    told, untold = (distortion(prepared(photo, Origin(True, focal=focal), **ONLY)[0], view)[0] for focal in (2, None))
    assert told < 1.06 and untold > 1.2


@pytest.mark.parametrize("bend", [0.08, -0.06, 0])
def test_a_lens_that_bends_lines(bend):
    result, notes = prepared(shoot(wall(), camera(15, 90, 4), bend), **ONLY)
    assert result.projection.bend == pytest.approx(bend, abs=0.021) and ("lens" in notes[0]) == bool(bend)
    grey = np.where(result.example.usable, result.example.colour[..., 1], np.nan)[20:-20]
    assert np.nanvar(np.nanmean(grey, 1)) > 0.45 * np.nanvar(grey)


@pytest.mark.parametrize("slant, roll", [(0, 45), (30, 51)])
def test_a_herringbone_stays_diagonal(slant, roll):
    view = camera(slant, 90, roll)
    stretch, off_level = distortion(prepared(shoot(herringbone(), view), **ONLY)[0], view)
    assert stretch < 1.06 and off_level > 44.5


@pytest.mark.parametrize(
    "colour",
    [wall()[:400, :450], bricks(length=47, degrees=45), bricks(degrees=20), gravel()[:400], np.ones((200, 200, 3))],
)
def test_what_is_level_or_diagonal_or_plain_stays(colour):
    result, notes = prepared(colour)
    assert result.projection is None and not notes and np.array_equal(result.example.colour, np.float32(colour))


def test_a_map_set_loses_only_a_slight_roll():
    slight, strong = (prepared(shoot(wall(), camera(roll=roll)), Origin(is_photo=False))[0] for roll in (3, 25))
    assert distortion(slight, camera(roll=3))[1] < 0.1 and strong.projection is None


def test_the_distance_is_left_out_with_a_warning():
    result, notes = prepared(shoot(wall(), camera(62, 90)), **ONLY)
    assert result.left_out[:20].all() and not result.left_out[-150:].any()
    assert [note.kind for note in notes if "low angle" in note] == ["warning"]
