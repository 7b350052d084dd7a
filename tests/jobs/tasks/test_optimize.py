import numpy as np
import pytest
import torch
from PIL import Image
from skimage import data

from texcore.errors import Cancelled, InputError, ModelError, TrainingError
from texcore.jobs.inputs.pictures import is_tile, read_inputs
from texcore.jobs.requests import OptimizeRequest
from texcore.jobs.tasks import optimize
from texcore.networks.model_file import Model, ModelInfo, load_model, read_info, save_model
from texcore.networks.pyramid import Pyramid
from texcore.progress import Monitor
from texcore.training.methods.gatys import GatysRecipe

METHODS = ["gatys", "mdan"]


def save(path, pixels):
    Image.fromarray(pixels).save(path)
    return path


def read(path):
    return np.asarray(Image.open(path)) / 255


@pytest.fixture
def request_for(tmp_path):
    source = save(tmp_path / "example.png", data.gravel()[:48, :48])
    usual = {"source": source, "output": tmp_path / "out.png", "steps": 2, "size": (32, 32), "device": "cpu"}
    return lambda **values: OptimizeRequest(**usual | values)


@pytest.fixture
def photo(tmp_path):
    return save(tmp_path / "photo.png", data.astronaut()[::8, ::8][:40, :56])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("size", "recipe"), [((16, 16), "paper"), ((17, 16), "default"), ((75, 53), "default")])
def test_any_size_wraps(request_for, method, size, recipe):
    result = optimize.run(request_for(method=method, size=size, recipe=recipe, descriptor="resnet18"), Monitor())
    picture = read(result.picture)
    assert picture.shape == (size[1], size[0], 3)
    assert result.size == size
    for axis in (0, 1):
        steps = np.abs(picture - np.roll(picture, 1, axis)).mean((1 - axis, 2))
        assert 0 < steps[0] < 1.3 * steps[1:].max()


@pytest.mark.parametrize("method", METHODS)
def test_a_seed_and_steps_repeat_exactly(request_for, method):
    first, again, other = (read(optimize.run(request_for(method=method, seed=s), Monitor()).picture) for s in (1, 1, 2))
    assert np.array_equal(first, again)
    assert np.abs(first - other).mean() > 0.03


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("role", ["content", "init"])
def test_a_picture_gives_the_size_and_the_layout(request_for, photo, method, role):
    result = optimize.run(request_for(method=method, size=None, **{role: photo}), Monitor())
    assert result.size == (56, 40)
    assert np.corrcoef(read(result.picture).mean(2).ravel(), read(photo).mean(2).ravel())[0, 1] > 0.6


def test_content_wraps_only_if_it_is_a_tile(request_for, photo, tmp_path):
    y, x = np.mgrid[:40, :40] * 2 * np.pi / 40
    tile = save(tmp_path / "tile.png", (128 + 50 * np.sin(x) + 50 * np.sin(2 * y)).astype(np.uint8))
    monitor = Monitor()
    assert read_inputs(request_for(content=tile), monitor).wrap
    assert not read_inputs(request_for(content=photo), monitor).wrap
    assert read_inputs(request_for(init=photo), monitor).wrap
    assert len(monitor.notes) == 2
    assert is_tile(np.zeros((16, 16, 3)))


def test_transparency_is_left_out_of_the_example_and_kept_from_the_content(request_for, tmp_path):
    pixels = np.dstack([*[data.gravel()[:64, :64]] * 3, np.full((64, 64), 255, np.uint8)])
    pixels[:, 40:] = (255, 0, 0, 0)
    cutout = save(tmp_path / "cutout.png", pixels)
    for method in METHODS:
        picture = read(optimize.run(request_for(source=cutout, method=method), Monitor()).picture)
        assert abs((picture[..., 0] - picture[..., 1]).mean()) < 0.02
    picture = read(optimize.run(request_for(content=cutout, size=None, steps=1), Monitor()).picture)
    assert np.array_equal(picture[..., 3], pixels[..., 3] / 255)


@pytest.mark.parametrize("method", METHODS)
def test_a_flat_example_gives_its_colour(request_for, tmp_path, method):
    flat = save(tmp_path / "flat.png", np.full((16, 16, 3), (200, 100, 0), np.uint8))
    picture = read(optimize.run(request_for(source=flat, method=method), Monitor()).picture)
    np.testing.assert_allclose(picture.mean((0, 1)) * 255, (200, 100, 0), atol=3)


def test_the_example_is_shrunk_and_a_huge_content_too(request_for, tmp_path):
    large = save(tmp_path / "large.png", np.zeros((2000, 3000), np.uint8))
    inputs = read_inputs(request_for(source=large, content=large, size=None), Monitor())
    assert inputs.example.shape == (256, 384, 3)
    assert inputs.size == (2508, 1672)
    assert read_inputs(request_for(train_scale=0.5), Monitor()).example.shape == (24, 24, 3)
    with pytest.raises(InputError, match="Lower the train scale"):
        read_inputs(request_for(source=large, train_scale=1), Monitor())


def test_a_discriminator_is_saved_and_reused(request_for, tmp_path):
    path = tmp_path / "d.safetensors"
    optimize.run(request_for(method="mdan", discriminator=path), Monitor())
    first = load_model(path, torch.device("cpu")).network.conv.weight
    optimize.run(request_for(method="mdan", discriminator=path, steps=1, seed=7), Monitor())
    second = load_model(path, torch.device("cpu")).network.conv.weight
    assert (read_info(path).kind, read_info(path).steps) == ("discriminator", 3)
    # One step of Adam moves a weight by its rate. A new start would be ten times as far.
    assert 0 < (second - first).abs().max() < 1.1e-3


def test_another_model_is_not_overwritten_by_the_discriminator(request_for, tmp_path):
    path = tmp_path / "texture.safetensors"
    for info, complaint in [
        (ModelInfo(kind="texture", network="pyramid"), "not a discriminator"),
        (ModelInfo(kind="discriminator", network="patches", descriptor="vgg19"), "reads vgg19"),
    ]:
        save_model(path, Model(info, Pyramid()))
        before = path.read_bytes()
        with pytest.raises(ModelError, match=complaint):
            optimize.run(request_for(method="mdan", discriminator=path), Monitor())
        assert path.read_bytes() == before


def test_bad_requests_are_refused_before_any_work(request_for, tmp_path):
    for values, complaint in [
        ({"size": (4096, 4096)}, "too large to optimise"),
        ({"output": tmp_path / "out.doc"}, "End its name"),
        ({"output": tmp_path / "example.png"}, "would replace the example"),
        ({"method": "mdan", "discriminator": tmp_path / "out.png"}, "its own file"),
        ({"layers": "relu9_9"}, "no layer relu9_9"),
        ({"init": tmp_path / "missing.png"}, "missing.png"),
    ]:
        with pytest.raises(InputError, match=complaint):
            optimize.run(request_for(**values), Monitor())
    assert [path.name for path in tmp_path.iterdir()] == ["example.png"]


def test_stopping_finishes_and_shows_a_preview(request_for, tmp_path):
    reports = []
    monitor = Monitor(reports.append, should_stop=lambda: True, preview_folder=tmp_path / "previews")
    assert optimize.run(request_for(steps=None, seconds=600), monitor).picture.exists()
    assert [read(report.preview).shape for report in reports if report.preview] == [(32, 32, 3)]


def test_cancelling_keeps_the_picture_and_spares_an_earlier_one(request_for, tmp_path):
    for name in ("out.png", "out-unfinished.png"):
        reports = []
        with pytest.raises(Cancelled):
            optimize.run(request_for(steps=99), Monitor(reports.append, should_cancel=reports.__len__))
        assert read(tmp_path / name).shape == (32, 32, 3)


def test_nan_keeps_the_picture_so_far(request_for, tmp_path, monkeypatch):
    loss, reports = GatysRecipe.loss, []
    monkeypatch.setattr(GatysRecipe, "loss", lambda self: loss(self) * (torch.nan if len(reports) > 1 else 1))
    with pytest.raises(TrainingError, match="NaN"):
        optimize.run(request_for(steps=3), Monitor(reports.append))
    assert read(tmp_path / "out.png").std() > 0.05
