"""Real renders: colour, masks, passes and outlines."""

import numpy as np
import pytest
from scipy import ndimage

from tests.stylization.renders import each_blender, facts, rendered, write_exr
from tests.stylization.untrained import SMALL, untrained
from texcore.errors import InputError
from texcore.images.colour import linear_to_srgb, srgb_to_linear
from texcore.progress import Monitor
from texcore.settings import ShotSettings
from texcore.stylization.frame.compose import outlines
from texcore.stylization.frame.reading import read_frame
from texcore.stylization.painter import Painter

FIRST, SECOND = untrained(0).network, untrained(1).network


def read(path=None, moving=False, monitor=None, **settings):
    path = path or rendered() / "frames" / "shot_0002.exr"
    return read_frame(path, ShotSettings(**settings), monitor or Monitor(), moving)


def paint(network=FIRST, **settings):
    others = {"second": SECOND} if "object_styles" in settings else None
    return Painter(network, ShotSettings(**SMALL, **settings), others=others).paint(read(**settings))[..., :3]


@each_blender
def test_the_vector_leads_to_where_the_cube_was(python):
    before, now = (read(rendered(python) / "frames" / f"shot_000{n}.exr", True, objects=["Cube"]) for n in (1, 2))
    step = np.subtract(ndimage.center_of_mass(before.selection), ndimage.center_of_mass(now.selection))
    assert np.abs(step).min() > 1
    np.testing.assert_allclose(now.vector[now.selection == 1].mean(0), step[::-1], atol=0.5)


def test_objects_and_materials_limit_the_style():
    cube, plain = read(objects=["Cube"]).selection[..., None], read().shown
    np.testing.assert_allclose(paint(objects=["Cube"]), plain + cube * (paint() - plain), atol=1e-5)
    np.testing.assert_allclose(paint(objects=["Cube"], materials=["Red"]), paint(objects=["Cube"]), atol=1e-3)
    assert np.abs(paint(objects=["Cube"], materials=["Blue"]) - paint(objects=["Cube"])).max() > 0.1


def test_an_object_has_its_own_style():
    cube = read(objects=["Cube"]).selection[..., None]
    mixed = cube * paint(SECOND) + (1 - cube) * paint()
    np.testing.assert_allclose(paint(object_styles={"Cube": "second"}), mixed, atol=1e-5)


def test_an_edge_against_transparent_film_is_painted_in_full():
    frame = read(rendered() / "transparent.exr", objects=["Cube", "Bäll.001", "Floor"])
    edge = (frame.alpha > 0.05) & (frame.alpha < 0.9)
    assert edge.any() and frame.selection[edge].min() > 0.99


@pytest.mark.parametrize("distances", [[8.5, 9.5], [9.5, 8.5]])
def test_the_style_fades_by_depth(distances):
    frame = read(moving=True)
    near, far = (ndimage.binary_erosion(where, np.ones((5, 5))) for where in (frame.depth < 8.5, frame.depth > 9.5))
    full, gone = (near, far) if distances[0] < distances[1] else (far, near)
    result = paint(depth_fade=distances)
    np.testing.assert_allclose(result[full], paint()[full], atol=1e-5)
    np.testing.assert_allclose(result[gone], frame.shown[gone], atol=1e-5)


def test_outlines_follow_the_cube_and_spare_the_floor():
    cube = read(objects=["Cube"]).selection
    lines = outlines(read(outlines=1))
    assert lines[(cube > 0.3) & (cube < 0.7)].mean() > 0.7
    assert lines[-8:].max() == 0 and lines[:4].max() == 0
    np.testing.assert_allclose(paint(outlines=0.5), paint() * (1 - 0.5 * lines[..., None]), atol=1e-5)


@each_blender
def test_a_painted_diffuse_colour_gets_the_real_lighting(python):
    path = rendered(python) / "frames" / "shot_0002.exr"
    frame = read(path, colour_pass="Diffuse Color", materials=["Grey"])
    floor = frame.selection == 1
    assert frame.subject[floor].std() < 0.02 < frame.shown[floor].std(), "the pass has no shadows"
    np.testing.assert_allclose(frame.relighting.recombine(frame.subject), frame.shown, atol=1e-5)
    halved = srgb_to_linear(frame.relighting.recombine(linear_to_srgb(srgb_to_linear(frame.subject) / 2)))
    assert np.median((halved / srgb_to_linear(frame.shown))[floor]) == pytest.approx(0.5, abs=0.01)
    np.testing.assert_allclose(halved[0], srgb_to_linear(frame.shown[0]), atol=1e-5, err_msg="the sky is untouched")


def test_a_painted_sky_is_not_transformed_twice():
    frame = read(colour_pass="Env", view_transform="AgX", ocio_config=facts()["config"], exposure=1)
    result = frame.relighting.recombine(np.broadcast_to(np.float32([0.6, 0.5, 0.4]), frame.shown.shape))
    np.testing.assert_allclose(result[0, 0], [0.6, 0.5, 0.4], atol=0.02)


def test_passes_with_no_known_lighting_say_so(tmp_path):
    grey = np.full((8, 8, 3), 0.2)
    path = write_exr(tmp_path / "a.exr", {"L.Combined.RGB": grey / 2, "L.DiffCol.RGB": grey, "L.Rust.RGB": 2 * grey})
    monitor = Monitor()
    estimated, alone = (
        read(path, monitor=monitor, colour_pass=name, view_transform="Standard") for name in ("DiffCol", "Rust")
    )
    np.testing.assert_allclose(estimated.relighting.factor, 0.5)
    np.testing.assert_allclose(alone.shown, linear_to_srgb(2 * grey), atol=1e-5)
    assert "estimated" in monitor.notes[0] and "on its own" in monitor.notes[1]


def test_the_compositors_result_is_what_the_artist_sees(tmp_path):
    black = np.zeros((8, 8, 3))
    path = write_exr(tmp_path / "a.exr", {"Composite.Combined.RGB": black + 1, "L.Combined.RGB": black})
    assert read(path).shown.min() > 0.99 and read(path, layer="L").shown.max() == 0


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"layer": "Bare", "depth_fade": [1, 2]}, "no Depth pass.*Enable"),
        ({"layer": "Bare", "outlines": 1}, "no Depth pass.*outlines"),
        ({"layer": "Bare", "materials": ["Red"]}, "no Cryptomatte Material pass"),
        ({"colour_pass": "Glossy Color"}, "no Glossy Color pass.*It has .*Combined"),
        ({"colour_pass": "Normal"}, "not a colour pass"),
    ],
)
def test_a_missing_pass_says_what_to_do(settings, message):
    with pytest.raises(InputError, match=message):
        read(rendered() / "transparent.exr", **settings)
