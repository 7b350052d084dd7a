import numpy as np
import pytest
import torch

from tests.stylization.renders import write_drawn
from texcore.errors import InputError
from texcore.images.write import write_image
from texcore.jobs.requests import TrainStyleRequest
from texcore.jobs.tasks import train_style
from texcore.networks.model_file import load_model
from texcore.networks.pretrained import cached_resnet
from texcore.progress import Monitor
from texcore.stylization.style import Style

PHOTO = np.random.default_rng(0).random((40, 60, 3), np.float32)


@pytest.fixture
def train(tmp_path, gravel_photo):
    if cached_resnet() is None:
        pytest.skip("needs the ResNet-18 weights: train any model once to fetch them")

    def trained(monitor=None, name="m", **settings):
        values = {"source": gravel_photo, "output": tmp_path / f"{name}.safetensors", "steps": 2, "style_size": 64}
        result = train_style.run(TrainStyleRequest(device="cpu", **values | settings), monitor or Monitor())
        return load_model(result.model, torch.device("cpu"))

    return trained


@pytest.mark.parametrize("settings", [{}, {"network": "pyramid", "norm": "batch"}])
def test_a_grey_painting_gives_a_grey_style_that_holds_it(train, settings):
    model = train(**settings)
    assert (model.info.kind, model.info.steps, model.info.style_size) == ("style", 2, 64)
    assert model.example["painting"].std() > 10 and model.example["size"].tolist() == [88, 88]
    assert model.network.config["norm"] == settings.get("norm", "instance")
    for marks in ("painting", "network"):
        painted = Style(model).stylize(PHOTO, stroke_size=8, marks=marks)
        assert painted.std() > 1e-3 > np.ptp(painted, axis=2).max()


def test_steps_repeat_exactly_and_the_users_renders_count(train, tmp_path):
    write_drawn(tmp_path / "own" / "1.exr", 0)
    (tmp_path / "own" / "2.png").write_bytes(b"not a picture")
    first, again, own = train(), train(name="again"), train(monitor := Monitor(), "own", content=tmp_path / "own")
    assert torch.equal(first.network.leave.weight, again.network.leave.weight)
    assert not torch.equal(first.network.leave.weight, own.network.leave.weight)
    assert any("Left out" in note and "2.png" in note for note in monitor.notes)


def test_unusable_paintings_and_folders_are_refused(train, tmp_path):
    write_image(tmp_path / "dot.png", np.ones((8, 8, 3)))
    write_image(tmp_path / "clear.png", np.zeros((64, 64, 4)))
    (tmp_path / "empty").mkdir()
    for settings, message in [
        ({"source": tmp_path / "dot.png"}, "at least 16"),
        ({"source": tmp_path / "clear.png"}, "transparent"),
        ({"content": tmp_path / "empty"}, "no readable pictures"),
        ({"source": tmp_path / "dot.png", "output": tmp_path / "dot.png"}, "replace the painting"),
    ]:
        with pytest.raises(InputError, match=message):
            train(**settings)
