import numpy as np
from PIL import Image
from scipy import ndimage

from benchmarks.scan_photos import Surface, take
from tests.materials.scan.shoots import hand_shots
from texcore import Monitor
from texcore.materials.source import load_source
from texcore.settings import PhotoSettings

SIDE, SEEN, TILT = 320, 224, np.radians(25)


def tiles_with_a_ball():
    """Brown tiles between pale joints, and a blue ball that is many times as high as the joints are deep."""
    random, (y, x) = np.random.default_rng(0), np.indices((SIDE, SIDE))
    grain = ndimage.gaussian_filter(random.normal(size=(2, SIDE, SIDE)), (0, 1.2, 1.2), mode="wrap")
    joints = ndimage.gaussian_filter(1.0 * ((x % 32 < 3) | (y % 20 < 3)), 0.8, mode="wrap")
    ball = (1 - ((x - 185) ** 2 + (y - 175) ** 2) / 24**2).clip(0)
    down, right = np.gradient(np.where(ball > 0, 0, grain[0] - 1.2 * joints) + 12 * ball)
    normal = np.dstack([-right, down, np.ones_like(down)])
    colour = np.exp(0.6 * grain[1])[..., None] * (0.3, 0.17, 0.11) + 0.15 * joints[..., None]
    colour[ball > 0] = 0.03, 0.15, 0.7
    return Surface(colour, normal / np.linalg.norm(normal, axis=2, keepdims=True), np.full((SIDE, SIDE, 1), 0.7))


def tip_back(path):
    """Show the photo's middle as a camera does that is `TILT` from straight on."""
    centred = np.array([[1, 0, 0], [0, 1 / np.cos(TILT), 0], [0, np.tan(TILT) / SEEN, 1]])
    matrix = shift(SIDE / 2) @ centred @ shift(-SEEN / 2)
    terms = tuple((matrix / matrix[2, 2]).ravel()[:8])
    tipped = Image.open(path).transform((SEEN, SEEN), Image.Transform.PERSPECTIVE, terms, Image.Resampling.BICUBIC)
    tipped.save(path, quality=95)


def shift(by):
    return np.array([[1, 0, by], [0, 1, by], [0, 0, 1]])


def test_a_tilted_scan_is_straightened_and_its_height_fits_what_is_left_without_an_object(tmp_path):
    for path in take(tiles_with_a_ball(), hand_shots(4), tmp_path, np.random.default_rng(1)):
        tip_back(path)
    prepared = load_source(tmp_path, PhotoSettings(), Monitor())
    example = prepared.example

    # The straightened picture's top is further away, so it is narrower in the photo than its bottom is.
    left, right, lower_right, lower_left = np.reshape(prepared.corners, (4, 2))[:, 0]
    assert 0.55 < (right - left) / (lower_right - lower_left) < 0.75
    is_blue = example.colour[..., 2] > example.colour[..., 0] + 0.2
    assert is_blue.sum() > 1000 and not (is_blue & example.usable).any()
    assert example.usable.mean() > 0.6
    heights = example.maps["height"][example.usable]
    assert heights.min() < 0.02 and heights.max() > 0.98
    assert np.ptp(np.quantile(heights, [0.01, 0.99])) > 0.5
