import hashlib
import zlib
from pathlib import Path

import numpy as np
import pytest
from safetensors.numpy import load_file
from scipy import ndimage
from skimage import data
from skimage.feature import match_template

import texcore
from texcore.compute.filtering import resize
from texcore.images.colour import luminance
from texcore.images.read import read_image
from texcore.stylization.ready import READY

RELEASED = {"starry_night": "6b8eb1a5dc20f31e", "great_wave": "a20b6f69bebf71ea", "composition_vii": "8eff157add6a9d00"}


@pytest.mark.parametrize("name", READY)
def test_a_ready_style_keeps_a_picture_and_paints_flat_areas(name):
    style, photo = texcore.load(name), data.astronaut() / np.float32(255)
    assert style.strokes is not None and style.info.descriptor == "resnet18" and style.info.thumbnail
    photo[:128] = 0.4
    painted = style.stylize(photo, stroke_size=2.5)
    assert np.corrcoef(*(luminance(resize(x, (32, 32))).ravel() for x in (photo, painted)))[0, 1] > 0.75
    assert luminance(painted[16:96]).std() > 0.01


def test_the_ready_styles_leave_room_in_a_zip_of_40_mb():
    assert sum(len(zlib.compress(style.path.read_bytes(), 1)) for style in READY.values()) < 28_000_000


@pytest.mark.parametrize(("name", "digest"), RELEASED.items())
def test_the_networks_of_the_release_are_unchanged(name, digest):
    tensors = load_file(READY[name].path)
    weights = b"".join(tensors[key].tobytes() for key in sorted(tensors) if key.startswith("network."))
    assert hashlib.sha256(weights).hexdigest()[:16] == digest


@pytest.mark.parametrize("name", [name for name in READY if "public domain" in READY[name].credit])
def test_a_sheet_holds_no_piece_of_its_painting(name):
    if not (path := Path(__file__).parents[3] / "shared" / "data" / "styles" / f"{name}.jpg").exists():
        pytest.skip("needs the paintings in ../shared")
    painting, sheet = (
        luminance(x) for x in (read_image(path).pixels, load_file(READY[name].path)["example.painting"] / 255)
    )
    scale = 600 / np.sqrt(painting.size)
    painting = resize(painting, (round(painting.shape[1] * scale), round(painting.shape[0] * scale)))
    painting, sheet = (x - ndimage.gaussian_filter(x, 2) for x in (painting, sheet))
    assert match_template(painting, painting[100:164, 100:164]).max() > 0.99
    assert max(match_template(painting, sheet[at : at + 64, at : at + 64]).max() for at in (40, 190, 340)) < 0.6
