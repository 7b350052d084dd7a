"""Real maps, named and packed as users have them."""

import numpy as np
import pytest
from scipy import ndimage

from tests.materials.sets.made import read
from texcore.materials.maps.derive import complete
from texcore.settings import MapSettings

CASES = {
    "terrain3d-packed": "height normal roughness",
    "hterrain-packed": "height normal roughness",
    "hdrp-mask-map": "metallic ao roughness",
    "materialize-export": "height roughness metallic ao",
    "unity-metallic-alpha": "metallic roughness",
    "unity-albedo-alpha": "normal roughness",
    "labpbr": "normal ao height metallic roughness",
    "normal-dxt5nm": "normal",
    "normal-named-bump": "normal",
    "unreal-mra": "normal metallic roughness ao",
    "unreal-letters": "metallic roughness ao",
    "unreal-map-word": "normal metallic roughness ao",
    "poliigon-download/GroundSand005": "normal ao roughness height",
    "poliigon-download/GroundSand005/REGULAR/2K": "normal ao roughness height",
    "megascans-download": "height normal roughness",
    "dds-maps": "normal roughness",
    "zipped-set/Ground054_1K-JPG.zip": "normal roughness",
    "batch-flat-set": "normal roughness height ao",
}


@pytest.fixture
def cases(shared_data):
    return shared_data.parent / "cases"


@pytest.mark.parametrize("case", CASES)
def test_a_case_gives_the_plain_maps(cases, case):
    plain, (example, notes) = read(cases / "plain")[0], read(cases / case)
    assert example.maps.keys() == {"basecolor", *CASES[case].split()}
    levels = 5 if ".jpg" in notes or ".dds" in notes else 2
    assert all(np.abs(pixels - plain.maps[name]).mean() * 255 < levels for name, pixels in example.maps.items())
    assert all(file.name in notes for file in (cases / case).rglob("*.*"))


def test_an_8_bit_height_gives_no_contour_lines(cases):
    maps = complete(read(cases / "height-8-bit" / "8bit")[0], MapSettings()).maps
    for name, levels in (("ao", 3), ("roughness", 2)):
        values = maps[name][..., 0] * 255
        assert np.sqrt(np.mean((values - ndimage.gaussian_filter(values, 2)) ** 2)) < levels
