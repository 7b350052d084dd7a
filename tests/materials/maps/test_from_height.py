import numpy as np
import pytest

from tests.materials.surfaces import bumps, correlation, opengl_normals, tinted
from texcore.images.example import CHANNELS, Example
from texcore.materials.maps.derive import complete
from texcore.settings import MapSettings

HEIGHT = bumps()
COLOUR = tinted(HEIGHT)


def derived(colour=COLOUR, wrap=False, usable=None, given=None, **settings):
    maps = {"basecolor": colour} | (given or {})
    return complete(
        Example(maps, dict.fromkeys(maps, 8), usable), MapSettings(derive="brightness", **settings), wrap
    ).maps


def tilt(normals):
    return np.hypot(normals[..., 0] - 0.5, normals[..., 1] - 0.5) / (normals[..., 2] - 0.5)


@pytest.mark.parametrize("wrap", [False, True])
@pytest.mark.parametrize("shape", [(16, 16), (17, 131), (96, 128)])
def test_every_map_is_well_formed(shape, wrap):
    example = complete(
        Example({"basecolor": tinted(bumps(shape))}, {"basecolor": 8}),
        MapSettings(derive="brightness", relief=10),
        wrap,
    )
    assert example.bits == {"basecolor": 8, "height": 16, "normal": 8, "roughness": 8, "ao": 8}
    for name, pixels in example.maps.items():
        assert pixels.shape == (*shape, CHANNELS[name]) and pixels.dtype == np.float32
        assert 0 <= pixels.min() < pixels.max() <= 1
    assert np.abs(np.linalg.norm(example.maps["normal"] * 2 - 1, axis=2) - 1).max() < 1e-5


def test_the_maps_agree():
    maps = derived()
    height = maps["height"][..., 0]
    assert correlation(height, HEIGHT) > 0.7
    assert correlation(maps["normal"][1:-1, 1:-1, :2], opengl_normals(height, 1)[1:-1, 1:-1, :2]) > 0.99
    assert correlation(maps["ao"], height) > 0.7 and correlation(maps["roughness"], height) < -0.7


@pytest.mark.parametrize("given", [{}, {"normal": opengl_normals(HEIGHT)}, {"height": HEIGHT[..., None]}])
def test_a_tile_has_no_edge(given):
    def rolled(pixels):
        return np.roll(pixels, (31, 50), (0, 1))

    moved = derived(rolled(COLOUR), True, given={name: rolled(pixels) for name, pixels in given.items()})
    for name, pixels in derived(wrap=True, given=given).items():
        assert np.abs(rolled(pixels) - moved[name]).max() < 1e-4, name


@pytest.mark.parametrize("level", [0, 0.37, 1])
@pytest.mark.parametrize("wrap", [False, True])
def test_a_flat_example_gives_flat_maps(level, wrap):
    maps = derived(tinted(np.full((50, 70), level)), wrap)
    for name, value in {"height": 0.5, "normal": (0.5, 0.5, 1), "roughness": 0.7, "ao": 1}.items():
        assert np.abs(maps[name] - value).max() < 1e-5, name


def test_the_controls():
    usual = derived()
    assert tilt(derived(relief=2)["normal"]) == pytest.approx(2 * tilt(usual["normal"]), abs=1e-4)
    assert tilt(derived(relief=0)["normal"]).max() == 0
    assert np.abs(derived(invert_height=True)["height"] + usual["height"] - 1).max() < 1e-5
    assert correlation(derived(invert_roughness=True)["roughness"], usual["roughness"]) < -0.999
    assert derived(occlusion=0)["ao"].min() == 1 and derived(occlusion=2)["ao"].mean() < usual["ao"].mean()
    for mean in (0, 0.05, 0.4, 1):
        assert derived(roughness=mean)["roughness"].mean() == pytest.approx(mean, abs=1e-3)


@pytest.mark.parametrize("wrap", [False, True])
@pytest.mark.parametrize("source", ["normal", "height", "ao"])
def test_a_real_map_is_a_better_source_than_the_colour(source, wrap):
    real = {"normal": opengl_normals(HEIGHT), "height": HEIGHT[..., None], "ao": HEIGHT[..., None]}
    maps = derived(tinted(bumps(seed=5)), wrap, given={source: real[source]})
    assert maps[source] is real[source]
    assert correlation(maps["height"], HEIGHT) > (0.8 if source == "ao" else 0.9)
    assert correlation(maps["normal"][..., :2], real["normal"][..., :2]) > 0.9


def test_pigment_is_flatter_than_shade():
    painted = np.dstack([np.full_like(HEIGHT, 0.6), HEIGHT, HEIGHT])
    assert tilt(derived(painted)["normal"]).mean() < 0.5 * tilt(derived()["normal"]).mean()


def test_what_is_masked_leaves_no_trace():
    usable = np.ones(HEIGHT.shape, bool)
    usable[30:60, 40:90] = False
    black, white = (derived(np.where(usable[..., None], COLOUR, np.float32(fill)), usable=usable) for fill in (0, 1))
    for name in ("height", "normal", "roughness", "ao"):
        assert np.abs(black[name] - white[name]).max() < 1e-5
    assert correlation(black["height"][usable], derived()["height"][usable]) > 0.95
