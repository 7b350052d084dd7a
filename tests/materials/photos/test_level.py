import re

import numpy as np
import pytest
from PIL import Image

from tests.synthesis.pictures import bricks, example, gravel
from texcore import Monitor
from texcore.images.write import write_image
from texcore.materials.photos.level import find_tilt
from texcore.materials.photos.straighten import straighten
from texcore.materials.source import load_example
from texcore.settings import PhotoSettings


def levelness(colour):
    """The share of the variance that lies in the means of rows and columns."""
    grey = colour[..., 1]
    return (grey.mean(0).var() + grey.mean(1).var()) / grey.var()


@pytest.mark.parametrize("degrees", [3, -1.2, 6.5])
@pytest.mark.parametrize("length", [None, 47])
def test_roll_is_taken_out(degrees, length):
    photo = example(bricks(length=length, degrees=degrees))
    tilt = find_tilt(photo)
    assert tilt.degrees == pytest.approx(abs(degrees), abs=0.1) and not tilt.perspective
    level = straighten(photo, tilt.corners)
    assert level.usable is None
    assert levelness(level.colour) > 0.95 * levelness(bricks(length=length)) > levelness(photo.colour)


def test_mild_perspective_is_taken_out():
    wall = Image.fromarray(np.uint8(255 * bricks(500, length=47)))
    slanted = wall.transform((360, 360), Image.Transform.PERSPECTIVE, (1, 0.03, 40, -0.02, 1, 60, 3e-4, -2e-4), 3)
    photo = example(np.asarray(slanted) / 255)
    tilt = find_tilt(photo)
    assert tilt.perspective
    assert levelness(straighten(photo, tilt.corners).colour) > 0.8 > 2 * levelness(photo.colour)


@pytest.mark.parametrize(
    "colour",
    [bricks(length=47), bricks(length=47, degrees=45), bricks(degrees=20), gravel(400), np.ones((200, 200, 3))],
)
def test_what_is_level_or_diagonal_or_has_no_lines_stays(colour):
    assert find_tilt(example(colour)) is None


def test_a_note_says_so_and_a_switch_turns_it_off(tmp_path):
    write_image(tmp_path / "wall.png", bricks(degrees=3))
    monitor = Monitor()
    assert levelness(load_example(tmp_path / "wall.png", PhotoSettings(), monitor).colour) > 0.9
    assert any(re.search(r"(2\.9|3\.[01])° off", note) for note in monitor.notes)
    assert load_example(tmp_path / "wall.png", PhotoSettings(straighten=False), Monitor()).size == (300, 300)
