import numpy as np
import pytest
from scipy.ndimage import gaussian_filter

from tests.release import pictures


@pytest.mark.parametrize("name", pictures.CASES)
def test_a_finished_picture_is_the_one_that_was_recorded(name):
    picture, expected = pictures.draw(name), pictures.reference(name)
    assert pictures.matches(name, picture), (
        f"{pictures.distance(picture, expected)}. To see it: python -m tests.release.pictures compare {name} --keep out"
    )


@pytest.mark.parametrize("name", pictures.CASES)
def test_the_tolerance_sees_a_shift_of_one_pixel_and_a_change_of_one_level(name):
    expected = pictures.reference(name)
    assert not pictures.same_pixels(np.roll(expected, 1, axis=0), expected)
    assert not pictures.same_pixels(expected.astype(int) + 1, expected)


@pytest.mark.parametrize("name", [name for name, case in pictures.CASES.items() if case.sensitive])
def test_the_tolerance_for_other_processors_sees_a_change_of_tone_or_of_sharpness(name):
    expected = pictures.reference(name)
    assert not pictures.same_look(expected.astype(int) + 6, expected)
    assert not pictures.same_look(gaussian_filter(expected, (1.5, 1.5, 0)), expected)


def test_a_promised_picture_is_never_recorded_anew():
    before = {path: path.stat().st_mtime_ns for path in pictures.REFERENCES.glob("*.png")}
    with pytest.raises(SystemExit, match="format-1-seeds is never recorded anew"):
        pictures.main(["record", "keep", "format-1-seeds"])
    assert before == {path: path.stat().st_mtime_ns for path in before}
