from dataclasses import replace

import numpy as np
import pytest
import torch

from tests.stylization.untrained import untrained
from texcore.networks.pretrained import load_descriptor
from texcore.training.content import Content
from texcore.training.methods.gram_networks import STYLENET_PLANS
from texcore.training.recipes.style import StyleRecipe, structure_losses


def recipe(name="default", content_weight=1.0, **changes):
    plan, weights = STYLENET_PLANS[name]
    torch.manual_seed(0)
    descriptor = load_descriptor("resnet18", torch.device("cpu"), pretrained=False)
    painting = np.random.default_rng(0).random((48, 48, 3), np.float32) * np.float32([0.1, 0.2, 1])
    plan = replace(plan, **{"side": 40, "batch": 2, "colour": 0.0} | changes)
    return StyleRecipe(untrained().network, descriptor, plan, weights.scaled(content_weight), Content(), painting)


def gradient(trainer):
    torch.manual_seed(5)
    trainer.loss().backward()
    return torch.cat([parameter.grad.flatten() for parameter in trainer.network.parameters()])


def test_steps_lower_the_loss():
    trainer, found = recipe(batch=1), []
    for index in range(12):
        torch.manual_seed(0)
        found.append(trainer.step(20 + index, 0.0))
    assert found[-1] < 0.9 * found[0]


@pytest.mark.parametrize(
    "change",
    [
        {"content_weight": 5},
        {"diversity": 0.5},
        {"normalise_gradients": True},
        {"layers": ("relu2_1",)},
        {"name": "paper"},
    ],
)
def test_each_choice_changes_what_is_learnt(change):
    plain, changed = gradient(recipe()), gradient(recipe(**change))
    assert changed.isfinite().all() and (changed - plain).norm() > 0.005 * plain.norm()


def test_the_content_weight_survives_normalised_gradients():
    light, heavy = (recipe("paper", weight, normalise_gradients=True, diversity=0.0) for weight in (1, 100))
    assert torch.cosine_similarity(gradient(light), gradient(heavy), 0) < 0.995


def test_structure_is_kept_by_any_colours_but_not_by_another_picture():
    torch.manual_seed(0)
    picture = Content().preview_picture(64)
    assert max(structure_losses(0.2 + 0.3 * picture, picture)) < 0.01
    assert min(structure_losses(picture.flip(2, 3), picture)) > 0.3


def test_samples_vary_and_favour_the_users_pictures():
    torch.manual_seed(0)
    built_in = Content().sample(16, 32)
    assert built_in.shape == (16, 3, 32, 32) and built_in.min() >= 0 and built_in.max() <= 1.001
    assert built_in.mean((1, 2, 3)).std() > 0.03
    mixed = Content([np.full((5, 90, 3), (0, 255, 0), np.uint8)]).sample(40, 32)
    assert 20 < (mixed[:, 1].amin((1, 2)) > 0.999).sum() < 40
