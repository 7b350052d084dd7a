import numpy as np
import pytest
from scipy import ndimage

from tests.materials.photos.shots import disc, gravel, wall
from tests.synthesis.pictures import draft, example
from texcore import Monitor
from texcore.synthesis.remix.whole_cells import whole_cells

Y, X = np.indices((384, 512))
DIAMOND = (np.abs(X - 256) / 300 + np.abs(Y - 192) / 230 < 1) & ~disc(330, 120, 45)


def floor(across, down, left=60, top=50):
    joint = ((X - left + 1) % across < 3) | ((Y - top + 1) % down < 3)
    return np.where(joint[..., None], 0.2, 0.55 + 0.15 * gravel()[:384]) * DIAMOND[..., None]


def joints(colour, axis):
    """The middles of the lines that are dark all along."""
    labels, count = ndimage.label(np.quantile(colour[..., 0], 0.98, axis) < 0.45)
    return np.ravel(ndimage.center_of_mass(labels > 0, labels, range(1, count + 1)))


@pytest.mark.parametrize("across, down, top", [(150, 150, 50), (130, 210, 80), (200, 200, 192)])
def test_cut_off_tiles_are_completed_at_their_own_size(across, down, top):
    relaid = whole_cells(example(floor(across, down, top=top), DIAMOND))
    assert relaid.usable is None and relaid.size == pytest.approx((3 * across, 3 * down), abs=4)
    assert relaid.colour[8 : down - 8, 8 : across - 8].min() > 0.45


def test_the_tile_has_a_clean_grid():
    monitor = Monitor()
    tile = draft(floor(128, 128), DIAMOND).generate(512, 512, variation="remix", monitor=monitor)
    tile = np.roll(tile, [-tile[..., 0].mean(axis).argmin() + 64 for axis in (1, 0)], (0, 1))
    assert all(np.diff(joints(tile, axis)) == pytest.approx([128] * 3, abs=2) for axis in (0, 1))
    assert (tile[..., 0] < 0.4).mean() < 0.07 and "laid again" in " ".join(monitor.notes)


@pytest.mark.parametrize("colour", [gravel()[:384], wall()[:384], wall(128, 256)[:384], np.ones((384, 512, 3))])
def test_grain_small_bricks_and_a_staggered_bond_are_left_to_remix(colour):
    assert whole_cells(example(colour, DIAMOND)) is None
