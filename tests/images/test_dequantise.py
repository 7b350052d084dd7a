import numpy as np
import pytest

from tests.materials.surfaces import bumps
from texcore.images.dequantise import dequantise, is_quantised


def slope_error(height, true):
    return np.std(np.subtract(np.gradient(height), np.gradient(true))) / np.std(np.gradient(true))


@pytest.mark.parametrize(("sigma", "levels"), [(12, 20), (24, 8), (6, 60)])
def test_gentle_slopes_come_back_and_no_pixel_moves_by_a_level(sigma, levels):
    true = 0.4 + bumps((160, 160), sigma) * levels / 255
    rounded = np.rint(true * 255) / 255
    smooth = dequantise(rounded)
    assert is_quantised(rounded) and not is_quantised(true)
    assert slope_error(smooth, true) < slope_error(rounded, true) / 3 and np.abs(smooth - rounded).max() < 1 / 255


def test_cliffs_and_grain_stay():
    cliffs = np.kron(np.random.default_rng(0).integers(0, 4, (4, 4)), np.ones((24, 24))) * 60 / 255
    grain = np.random.default_rng(0).integers(100, 110, (64, 64)) / 255
    assert np.abs(dequantise(cliffs) - cliffs).mean() < 0.05 / 255
    assert np.abs(dequantise(grain) - grain).max() < 1e-6
