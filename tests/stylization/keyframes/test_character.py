"""An outlined figure that walks past a wall, a door and a post, painted from one frame."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import ndimage

import texcore
from tests.stylization.renders import write_exr
from texcore import ModelError, Monitor, StylizeRequest, TrainStyleRequest, run
from texcore.images.colour import srgb_to_linear
from texcore.images.read import read_image
from texcore.images.write import write_image
from texcore.networks.model_file import read_arrays
from texcore.stylization.keyframes.style import KeyframeStyle

Y, X = np.indices((96, 160), np.float32)
SPEED, FRAMES, RADIUS = 9, 12, 17
IDS = {"Wall": 0x3F800011, "Door": 0x3F800222, "Post": 0x3F803333, "Figure": 0x3F844444}
GRAIN = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(96, 400)), (1, 2))
GRAIN = (0.05 * GRAIN / GRAIN.std()).astype(np.float32)
DOOR, POST = X >= 110, np.abs(X - 76) < 5


def beyond(number):
    return np.hypot(X - 24 - SPEED * (number - 1), Y - 52) - RADIUS


def render(number, film=False):
    figure = (beyond(number) < 0) & (film | ~POST)
    kinds = np.where(figure, 3, 0 if film else np.where(POST, 2, DOOR))
    colour = np.float32([[0.7, 0.65, 0.5], [0.3, 0.45, 0.75], [0.3, 0.6, 0.3], [0.8, 0.4, 0.3]])[kinds]
    passes = {
        "Combined.RGBA": np.dstack([srgb_to_linear(colour), 1 + 0 * X]) * (figure[..., None] if film else 1),
        "Depth.Z": np.float32([10, 9, 2, 4])[kinds],
        "Vector.XYZW": figure[..., None] * np.float32([-SPEED, 0, -SPEED, 0]),
        "CryptoObject00.rgba": np.dstack(
            [np.uint32(list(IDS.values()))[kinds].view(np.float32), 1 + 0 * X, 0 * X, 0 * X]
        ),
    }
    return colour, figure, {f"Layer.{name}": values for name, values in passes.items()}


def truth(number, film=False):
    """Other colours with a grain on each surface, a badge, a window on the wall, and a line round the figure."""
    colour, figure, _ = render(number, film)
    shift = SPEED * (number - 1)
    paint = colour[..., ::-1] + np.where(figure, GRAIN[:, 200 - shift : 360 - shift], GRAIN[:, :160])[..., None]
    paint[figure & (beyond(number) < 4 - RADIUS)] = (1, 1, 0)
    paint[~figure & (np.hypot(X - 56, Y - 50) < 5)] = (1, 0, 1)
    line = (np.abs(beyond(number) - 0.5) < 1.5) & (film | ~POST)
    paint[line] = 0.05
    plume = film & (np.abs(X - 24 - shift) < 3) & (Y > 18) & (Y < 52 - RADIUS - 1)
    paint[plume] = (0, 0.9, 0.9)
    return np.dstack([paint, figure | line | plume]) if film else paint


def shot(folder, film=False, frames=FRAMES):
    manifest = {"cryptomatte/a/name": "Layer.CryptoObject"}
    manifest["cryptomatte/a/manifest"] = json.dumps({name: f"{code:x}" for name, code in IDS.items()})
    for number in range(1, frames + 1):
        write_exr(folder / "frames" / f"{number}.exr", render(number, film)[2], **manifest)
        write_image(folder / "plain" / f"{number}.png", render(number)[0])


def paint(folder, key=1, film=False, source="frames", style=None):
    write_image(folder / f"keys{key}" / f"{key}.png", truth(key, film))
    request = StylizeRequest(style=style or str(folder / f"keys{key}"), source=folder / source, output=folder / "out")
    result = run(request, Monitor())
    return {number: read_image(path) for number, path in enumerate(result.pictures, 1)}, result.notes


def line_share(pixels, number):
    return np.mean(pixels.max(2)[np.abs(beyond(number) - 0.5) < 0.6] < 0.25)


@pytest.mark.parametrize(("key", "far"), [(1, FRAMES), (FRAMES, 1)])
def test_the_line_and_the_badge_go_with_the_figure_and_leave_no_trail(tmp_path, key, far):
    shot(tmp_path)
    pictures, _ = paint(tmp_path, key)
    np.testing.assert_allclose(pictures[key].pixels, truth(key).clip(0, 1), atol=0.003)
    ours = pictures[far].pixels
    error = np.abs(ours - truth(far)).max(2)
    assert line_share(ours, far) > 0.9, "against a background that the keyframe did not show"
    assert error[beyond(far) > 4].max() < 0.35
    assert error[np.hypot(X - 56, Y - 50) < 9].mean() < 0.03, "the window was hidden, and comes back"
    assert error[beyond(far) < 3 - RADIUS].mean() < 0.15, "the badge has passed behind the post"
    assert pictures[6].pixels[POST].max(1).min() > 0.3, "the line stays behind the post"
    grain = ours[beyond(key) < -2].mean(1)
    assert 0.7 < grain.std() / GRAIN.std() < 1.3, "what the figure hid in the keyframe has the same grain"


def test_paint_beyond_a_figure_on_transparent_film_travels_with_it(tmp_path):
    shot(tmp_path, film=True, frames=5)
    pictures, _ = paint(tmp_path, film=True)
    np.testing.assert_allclose(pictures[1].alpha, truth(1, True)[..., 3], atol=0.003)
    last, true = pictures[5], truth(5, True)
    assert np.abs(last.alpha - true[..., 3]).sum() < 0.08 * true[..., 3].sum()
    assert last.alpha[22, 60] > 0.9 and np.abs(last.pixels[22, 60] - (0, 0.9, 0.9)).max() < 0.1
    assert not last.alpha[:, :36].any()


def test_without_passes_it_says_so_and_the_line_still_follows(tmp_path):
    shot(tmp_path, frames=3)
    pictures, notes = paint(tmp_path, source="plain")
    assert any("Without a Depth pass" in note for note in notes)
    assert line_share(pictures[3].pixels, 3) > 0.8
    assert np.mean(pictures[3].pixels.max(2)[beyond(3) > 4] < 0.25) < 0.002


def test_a_stored_style_of_format_3_still_draws_its_contour():
    style = texcore.load(Path(__file__).parents[2] / "fixtures" / "format-3-keyframes.safetensors")
    assert style.info.format == 3 and line_share(style.stylize(render(3)[0]), 3) > 0.8


def test_keyframes_are_a_style_for_other_frames_and_for_pictures_without_passes(tmp_path):
    shot(tmp_path)
    write_image(key := tmp_path / "painted.png", truth(1))
    model, reports = tmp_path / "hero.safetensors", []
    request = TrainStyleRequest(source=key, frames=tmp_path / "frames" / "1.exr", output=model)
    whole = run(request, Monitor(on_progress=reports.append))
    assert max(report.fraction for report in reports if report.stage == "Training") > 0.8
    (path,) = run(StylizeRequest(style=str(model), source=tmp_path / "frames" / "12.exr", output=tmp_path)).pictures
    ours = read_image(path).pixels
    assert line_share(ours, 12) > 0.9 and np.abs(ours - truth(12))[DOOR & (beyond(12) > 4)].mean() < 0.07
    assert (ours[..., 1] - ours[..., 0])[X < 70].min() > -0.2, "the window is not part of the style"
    assert ours[X < 70].mean(1).std() > 0.5 * GRAIN.std()
    assert line_share(texcore.load(model).stylize(render(3)[0]), 3) > 0.8

    _, _, weights, arrays = read_arrays(model)
    for name in arrays:
        with pytest.raises(ValueError):
            KeyframeStyle.unpack(weights, arrays | {name: np.zeros((2, 2, 2, 2), np.int8)}, texcore.load(model).device)
    stopped = run(request, Monitor(should_stop=lambda: True))
    assert stopped.steps < whole.steps / 2 and texcore.load(model).info.network == "keyframes"
    model.write_bytes(model.read_bytes()[:-9])
    with pytest.raises(ModelError, match="damaged"):
        texcore.load(model)
