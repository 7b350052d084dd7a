"""The stylize task with a painting's own strokes, and with files from other renderers."""

import numpy as np
import OpenImageIO as oiio
import pytest
from PIL import Image

import texcore
from tests.stylization.paintings import marks, streaks
from tests.stylization.renders import drawn, rendered, write_drawn, write_exr
from tests.stylization.untrained import SMALL, untrained, untrained_file
from texcore import Cancelled, InputError, ModelError, Monitor, StylizeRequest, run
from texcore.images import colour
from texcore.images.read import read_image
from texcore.images.write import write_image
from texcore.networks.model_file import save_model
from texcore.stylization.strokes.painting import pack


@pytest.fixture(scope="module")
def painting(tmp_path_factory):
    write_image(path := tmp_path_factory.mktemp("painting") / "streaks.png", streaks())
    return path


@pytest.fixture
def stylize(tmp_path, painting):
    def paint(source, output="out.png", monitor=None, **settings):
        request = StylizeRequest(source=source, output=tmp_path / output, **SMALL | {"style": str(painting)} | settings)
        return [read_image(path).pixels for path in run(request, monitor).pictures]

    return paint


def test_a_painting_is_a_style_without_training_here_and_in_python(stylize, painting, tmp_path):
    write_image(tmp_path / "in.png", drawn(0)[0])
    (painted,) = stylize(tmp_path / "in.png")
    assert np.abs(painted[..., 0] - painted[..., 1]).mean() < 0.03
    same = texcore.load(painting).stylize(read_image(tmp_path / "in.png").pixels, **SMALL)
    np.testing.assert_allclose(same, painted, atol=0.003)
    with pytest.raises(InputError, match="no network until it is trained"):
        stylize(tmp_path / "in.png", marks="network")
    with pytest.raises(InputError, match="would replace the style"):
        stylize(tmp_path / "in.png", painting)


def test_a_style_that_holds_a_painting_still_has_its_networks_picture(stylize, tmp_path):
    write_image(source := tmp_path / "in.png", drawn(0)[0])
    model, held = untrained(), tmp_path / "held.safetensors"
    model.example = pack(streaks(), None, (160, 160))
    save_model(held, model)
    plain = stylize(source, monitor=(monitor := Monitor()), style=untrained_file(tmp_path / "plain.safetensors"))
    assert "holds no painting" in monitor.notes[0]
    np.testing.assert_array_equal(stylize(source, style=str(held), marks="network"), plain)
    assert np.abs(stylize(source, style=str(held))[0] - plain[0]).mean() > 0.03
    model.example["size"] = np.array([30_000, 30_000], np.int32)
    save_model(held, model)
    with pytest.raises(ModelError, match="damaged"):
        stylize(source, style=str(held))


def test_a_cancelled_shot_resumes_to_the_same_frames(stylize, tmp_path):
    for number in range(1, 7):
        write_drawn(tmp_path / "shot" / f"{number}.exr", number, pan=(1.3, 0.4), disc=2.0)
    with pytest.raises(Cancelled):
        stylize(tmp_path / "shot", "a", Monitor(should_cancel=(tmp_path / "a" / "3.png").exists), boil=4)
    np.testing.assert_array_equal(stylize(tmp_path / "shot", "a", boil=4), stylize(tmp_path / "shot", "b", boil=4))


@pytest.mark.parametrize("temporal", [True, False])
@pytest.mark.parametrize("network", [True, False])
def test_held_frames_boil_every_so_many_frames(stylize, tmp_path, temporal, network):
    for number in range(1, 5):
        write_image(tmp_path / "held" / f"hold_{number:04}.png", drawn(0)[0])
    style = {"style": untrained_file(tmp_path / "plain.safetensors")} if network else {}
    a, b, c, d = stylize(tmp_path / "held", "out", boil=2, temporal=temporal, **style)
    assert max(np.abs(a - b).max(), np.abs(c - d).max()) < 0.005 and np.abs(b - c).mean() > 4 / 255
    np.testing.assert_array_equal(stylize(tmp_path / "held" / "hold_0003.png", boil=2, **style)[0], c)


def test_the_passes_options_work_with_strokes(stylize):
    source = rendered() / "transparent.exr"
    (plain,), (whole,) = stylize(source, strength=0), stylize(source)
    for settings in ({"objects": ["Cube"]}, {"depth_fade": [0.1, 0.2], "outlines": 0.0}, {"colour_pass": "DiffCol"}):
        (part,) = stylize(source, **settings)
        assert np.abs(part - whole).mean() > 0.01
    assert np.abs(stylize(source, objects=["Cube"])[0] - plain)[:, :8].max() == 0
    assert stylize(source, outlines=1.0)[0].mean() < whole.mean() and marks(whole).std() > 0


@pytest.mark.parametrize("tag", ["chromaticities", "arnold/color_space", "layer"])
def test_acescg_and_an_rgba_layer_show_their_true_colours(stylize, tmp_path, tag):
    true = np.tile(np.array([200, 60, 50]) / 255, (16, 16, 1))
    light, path = colour.srgb_to_linear(true), tmp_path / "in.exr"
    if tag == "layer":
        write_exr(path, {"RGBA.RGBA": np.dstack([light, np.ones((16, 16))])})
    else:
        image = oiio.ImageBuf(light @ np.linalg.inv(colour.to_rec709(colour.ACES_AP1)).T)
        image.specmod().attribute(*((tag, "float[8]", colour.ACES_AP1) if tag == "chromaticities" else (tag, "ACEScg")))
        assert image.write(str(path))
    for shown in (stylize(path, strength=0)[0], read_image(path).pixels):
        np.testing.assert_allclose(shown, true, atol=2 / 255)


def test_an_animated_file_says_that_only_its_first_frame_was_painted(stylize, tmp_path):
    first, *others = (Image.new("RGB", (32, 32), (60 * index, 0, 0)) for index in range(4))
    first.save(tmp_path / "ball.png", save_all=True, append_images=others)
    stylize(tmp_path / "ball.png", monitor=(monitor := Monitor()), strength=0)
    assert "first of 4" in monitor.notes[0] and "folder of frames" in monitor.notes[0]
