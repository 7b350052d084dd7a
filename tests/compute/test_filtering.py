import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image

from tests.images.samples import noise
from texcore.compute.filtering import resize
from texcore.images.colour import linear_to_srgb, srgb_to_linear

sides = st.integers(1, 90)


@given(sides, sides, sides, sides, st.sampled_from([1, 2, 3]))
def test_matches_pillow(height, width, new_height, new_width, channels):
    pixels = noise(height, width, channels)
    out = resize(pixels, (new_width, new_height))
    expected = Image.fromarray(pixels[..., -1].copy()).resize((new_width, new_height), Image.Resampling.LANCZOS)
    assert out.dtype == np.float32 and out.shape == (new_height, new_width, channels)
    assert np.abs(out[..., -1] - np.clip(expected, pixels.min(), pixels.max())).max() < 1e-4


@given(sides, sides, sides, sides)
def test_wrapping_equals_resizing_an_endless_repeat(height, width, new_height, new_width):
    pixels = noise(height, width)
    repeated = resize(np.tile(pixels, (7, 7)), (7 * new_width, 7 * new_height))
    middle = repeated[3 * new_height : 4 * new_height, 3 * new_width : 4 * new_width]
    assert np.abs(resize(pixels, (new_width, new_height), wrap=True) - middle).max() < 1e-4


def test_flat_stays_exactly_flat():
    assert np.ptp(resize(np.full((50, 70, 3), 0.3), (33, 101))) == 0


def test_the_srgb_curve():
    values = np.linspace(-0.5, 4, 1000)
    assert srgb_to_linear(np.array([0.02, 0.5, 1])) == pytest.approx([0.001548, 0.214041, 1], abs=1e-6)
    assert np.abs(linear_to_srgb(srgb_to_linear(values)) - values).max() < 1e-5


def test_importing_loads_nothing_heavy():
    code = (
        "import sys, texcore.images.read, texcore.images.write, texcore.images.folders\n"
        "sys.exit(bool({'torch', 'scipy', 'numba', 'OpenImageIO'} & sys.modules.keys()))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
