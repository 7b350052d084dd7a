from functools import partial

import numpy as np
import pytest
import torch

from tests.synthesis.pictures import gravel
from texcore.compute import device
from texcore.networks.funnel import Funnel
from texcore.networks.pretrained import load_descriptor
from texcore.progress import Monitor
from texcore.synthesis.guide.noise import NoiseField, funnel_inputs
from texcore.synthesis.guide.windows import WindowedGenerator
from texcore.training.loop.checkpoint import Checkpoint
from texcore.training.loop.steps import Budget, train
from texcore.training.losses import terms
from texcore.training.losses.targets import TextureTarget
from texcore.training.methods.gram_networks import FUNNEL_PLANS
from texcore.training.recipes.texture import Plan, TextureRecipe


def recipe_on(name, lattice=False, usable=None, **plan):
    torch.manual_seed(0)
    funnel, where = Funnel(lattice=lattice), torch.device(name)
    funnel.fit_colours(torch.from_numpy(gravel().reshape(-1, 3)))
    pattern = np.zeros((96, 96, 3), np.float32) if lattice else None
    descriptor = load_descriptor("resnet18", where, pretrained=name != "meta")
    return TextureRecipe(device.place(funnel, where), descriptor, Plan(side=64, **plan), gravel(96), usable, pattern)


@pytest.mark.parametrize("lattice", [False, True])
def test_no_tensor_stays_behind_on_the_cpu(lattice):
    terms = {"diversity": 0.1, "grain": 0.1, "normalise_gradients": True}
    recipe = recipe_on("meta", lattice, np.indices((96, 96))[0] > 20, batch=2, **terms)
    recipe.loss().backward()
    assert {parameter.grad.device.type for parameter in recipe.network.parameters()} == {"meta"}
    network = recipe.snapshot()
    noise = NoiseField(network.levels, (64, 64), 0)
    funnel = WindowedGenerator(network).funnel
    (strip,) = funnel.window(range(64), range(32), partial(funnel_inputs, funnel, noise, None))
    assert strip.shape == (1, 3, 64, 32)


def test_training_lowers_the_loss():
    recipe = recipe_on("cpu")
    first = recipe.loss().item()
    assert train(recipe, Budget(1, steps=40), Monitor()).loss < 0.6 * first


def test_the_default_recipe_trains_a_chequer_away():
    recipe = recipe_on(
        "cpu",
        grain=FUNNEL_PLANS["default"].grain,
        colour=FUNNEL_PLANS["default"].colour,
        layers=("relu1_1", "relu2_1"),
        averaging=0,
    )

    def checkerboard():
        return terms.checkerboard(device.to_tensor(recipe.preview(recipe.snapshot()))).item()

    assert checkerboard() == pytest.approx(0, abs=1e-6)
    with torch.no_grad():
        recipe.network.out.bias += torch.tensor([0.3, -0.3, -0.3, 0.3]).repeat(3)
    train(recipe, Budget(1, steps=1), Monitor())
    before = checkerboard()
    train(recipe, Budget(1, steps=60), Monitor())
    assert checkerboard() < before / 10


def test_an_example_is_at_no_distance_from_its_own_grain_even_if_that_is_a_chequer():
    descriptor, board = load_descriptor("resnet18", torch.device("cpu")), np.indices((32, 32)).sum(0) % 2
    for pixels in gravel(32), np.dstack([board] * 3).astype(np.float32), np.full((32, 32, 3), 0.5, np.float32):
        target, image = TextureTarget(descriptor, ["relu1_1"], pixels), device.to_tensor(pixels)
        assert target.grain_distance(image) == pytest.approx(0, abs=1e-5)
        assert 0.1 < target.grain_distance(image + 0.2 * torch.from_numpy(board).float()) < np.inf


def test_a_step_in_bfloat16_agrees_with_float32(monkeypatch):
    found = []
    for dtype in torch.float32, torch.bfloat16:
        monkeypatch.setattr(device, "compute_dtype", lambda where, dtype=dtype: dtype)
        recipe = recipe_on("cpu", layers=("relu1_1", "relu2_1"), grain=0.1)
        found.append(train(recipe, Budget(1, steps=2), Monitor()).loss)
    assert found[0] != found[1] and found[0] == pytest.approx(found[1], rel=0.05)


def test_a_resumed_run_ends_exactly_as_an_unbroken_one(tmp_path):
    whole, resumed, checkpoint = recipe_on("cpu"), recipe_on("cpu"), Checkpoint(tmp_path / "m.safetensors", b"run")
    train(whole, Budget(1, steps=5), Monitor(), after_step=lambda run: run.steps == 3 and checkpoint.save(whole, run))
    assert Checkpoint(tmp_path / "m.safetensors", b"another run").resume(resumed) is None
    run = checkpoint.resume(resumed)
    assert run.steps == 3
    train(resumed, Budget(1, steps=5), Monitor(), run=run)
    torch.testing.assert_close(resumed.state.state_dict(), whole.state.state_dict(), rtol=0, atol=0)
