import numpy as np
import pytest
from safetensors import safe_open
from skimage import data

import texcore
from texcore.images.colour import luminance
from texcore.images.resize import resize
from texcore.stylization.ready import READY


@pytest.mark.parametrize("name", READY)
def test_a_ready_style_is_small_weights_that_keep_a_picture_and_paint_flat_areas(name):
    assert READY[name].path.stat().st_size < 2_000_000
    with safe_open(READY[name].path, "np") as file:
        assert all(key.startswith("network.") for key in file.keys())  # noqa: SIM118
    style, photo = texcore.load(name), data.astronaut() / np.float32(255)
    assert style.info.descriptor == "resnet18"
    photo[:128] = 0.6
    painted = style.stylize(photo, stroke_size=1.4)
    assert np.corrcoef(*(luminance(resize(x, (64, 64))).ravel() for x in (photo, painted)))[0, 1] > 0.7
    assert luminance(painted[16:96]).std() > 0.01
