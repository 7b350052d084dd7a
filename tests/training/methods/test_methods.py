"""The papers' recipes on the one loop, a few steps each."""

import copy
from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest
import torch
from PIL import Image
from skimage import data

from texcore.errors import InputError, ModelError, TrainingError
from texcore.jobs.inputs.content import content_for, read_pictures
from texcore.methods import network_class
from texcore.networks.descriptor import PAPER_LAYERS
from texcore.networks.mgan import MganGenerator, MganStylizer
from texcore.networks.pretrained import load_descriptor
from texcore.networks.pyramid import Pyramid
from texcore.progress import Monitor
from texcore.settings import OptimizeSettings, StyleTrainSettings, TrainSettings
from texcore.training.content import Content
from texcore.training.inputs import NetworkInputs, Subject
from texcore.training.loop.checkpoint import Checkpoint
from texcore.training.loop.steps import Budget, Run, train
from texcore.training.losses.markovian import AIDED, PUBLISHED, MarkovianEnergy
from texcore.training.methods import mgan
from texcore.training.methods.gatys import GatysRecipe, GpuGatysRecipe
from texcore.training.methods.gram_networks import PYRAMID_PLANS, V2_PLANS
from texcore.training.methods.mdan import mdan_recipe
from texcore.training.optimisers import DeviceLBFGS
from texcore.training.recipes.picture import TrainedPixels, matched_noise, recoloured, white_noise
from texcore.training.recipes.texture import TextureRecipe

CPU = torch.device("cpu")
EXAMPLE = (data.gravel()[:48, :48, None] / 255 * [0.9, 0.7, 0.5]).astype(np.float32)


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


@pytest.fixture(scope="module")
def descriptor():
    return load_descriptor("resnet18", CPU)


@pytest.fixture(scope="module")
def content():
    return Content()


def gatys(descriptor, content=None, **settings):
    return GatysRecipe(
        copy.copy(descriptor), OptimizeSettings(**settings), EXAMPLE, None, white_noise((32, 32)), content
    )


def mdan(descriptor, **settings):
    return mdan_recipe(descriptor, OptimizeSettings(**settings), EXAMPLE, None, white_noise((32, 32)))


def small_mgan(descriptor, content, kind="texture", plan=None, **changes):
    plan = replace(plan or mgan.MganPlan(), side=32, pair_side=40, pairs=2, batch=2, **changes)
    network = MganGenerator(widths=(8, 8, 8, 8))
    network.attach(descriptor)
    return mgan.MganRecipe(kind, network, MarkovianEnergy(descriptor, plan.weights, EXAMPLE, None), plan, content)


def weights(module):
    return torch.cat([parameter.detach().flatten() for parameter in module.parameters()])


def test_the_optimiser_for_gpus_needs_about_as_many_evaluations_as_the_line_search(descriptor):
    start, needed = white_noise((32, 32)), []
    for kind in GatysRecipe, GpuGatysRecipe:
        torch.manual_seed(0)
        recipe = kind(copy.copy(descriptor), OptimizeSettings(layers="relu1_1,relu2_1"), EXAMPLE, None, start)
        recipe.loss = Mock(wraps=recipe.loss)
        first = float(recipe.step(0, 0))
        assert any(recipe.step(index, 0) < first / 50 for index in range(1, 80))
        needed.append(recipe.loss.call_count)
    assert needed[1] < 1.3 * needed[0]


def test_that_optimiser_steps_back_from_nan():
    values = torch.full((4,), 3.0, requires_grad=True)
    optimiser = DeviceLBFGS(values, lambda: (values - values.log()).sum(), history=5)
    losses = [float(optimiser.step()) for _ in range(20)]
    assert losses == sorted(losses, reverse=True) and values.tolist() == pytest.approx([1] * 4, abs=0.01)


def test_the_paper_plans_keep_the_published_values():
    plan = PYRAMID_PLANS["paper"]
    assert (plan.side, plan.batch, plan.steps, plan.layers, plan.colour) == (256, 16, 2000, PAPER_LAYERS, 0)
    rates = [plan.rate * plan.schedule(step, step / 2000) for step in (0, 999, 1000, 1199, 1200, 1999)]
    assert rates == pytest.approx([0.1, 0.1, 0.07, 0.07, 0.049, 0.1 * 0.7**5])
    assert V2_PLANS["paper"].diversity in (5, 10, 20)
    assert V2_PLANS["paper"].normalise_gradients
    assert (PUBLISHED.content, PUBLISHED.content_layer, PUBLISHED.smoothness, PUBLISHED.gram) == (1, "relu5_1", 1e-4, 0)


@pytest.mark.parametrize("name", ["pyramid", "v2"])
@pytest.mark.parametrize("recipe", ["default", "paper"])
def test_each_plan_trains_every_weight(descriptor, name, recipe):
    network = network_class("texture", name)()
    before = copy.deepcopy(network)
    plan = replace({"pyramid": PYRAMID_PLANS, "v2": V2_PLANS}[name][recipe], side=32, batch=2)
    train(TextureRecipe(network, descriptor, plan, EXAMPLE), Budget(1, steps=1), Monitor())
    assert all(not torch.equal(a, b) for a, b in zip(network.parameters(), before.parameters(), strict=True))


def test_matched_noise_has_the_examples_colours_and_grain():
    stripes = np.tile(0.5 + 0.2 * np.sin(np.arange(64) * np.pi / 4)[None, :, None] * [1, 0.5, 0], (64, 1, 1))
    noise = matched_noise(stripes.astype(np.float32), None, (96, 51))
    assert noise.shape == (1, 3, 51, 96)
    np.testing.assert_allclose(noise.mean((0, 2, 3)), 0.5, atol=0.01)
    np.testing.assert_allclose(noise.std((0, 2, 3)), stripes.std((0, 1)), atol=0.02)
    assert int(torch.fft.rfft(noise[0, 0] - 0.5).abs().mean(0).argmax()) == 96 // 8


def test_recolouring_and_the_canvas_take_a_grey_or_flat_example():
    picture = torch.rand(1, 3, 8, 8)
    for colours in (torch.rand(100, 1).expand(-1, 3), torch.full((100, 3), 0.3)):
        torch.testing.assert_close(TrainedPixels(picture, colours)(), picture, atol=1e-4, rtol=0)
        torch.testing.assert_close(recoloured(picture, colours).mean((0, 2, 3)), colours.mean(0))


@pytest.mark.parametrize("settings", [{}, {"statistics": "pca"}, {"statistics": "mean"}, {"recipe": "paper"}])
def test_each_gatys_step_lowers_the_loss(descriptor, settings):
    recipe = gatys(descriptor, **settings)
    values = [recipe.step(index, 0) for index in range(3)] + [recipe.loss().item()]
    assert values == sorted(set(values), reverse=True)


def test_gatys_rescales_filters_to_a_mean_of_one(descriptor):
    means = gatys(descriptor, statistics="mean").statistics["relu3_1"].target
    assert float(means.median()) == pytest.approx(1, abs=1e-3)


def test_the_papers_gatys_pools_by_averaging(descriptor):
    assert gatys(descriptor, recipe="paper").descriptor.pooling == "average"


@pytest.mark.parametrize("guided", [False, True])
def test_a_shift_keeps_the_curvature_that_lbfgs_is_about_to_learn(descriptor, guided):
    recipe = gatys(descriptor, torch.rand(1, 3, 32, 32) if guided else None)
    values = recipe.pixels.values
    recipe.step(0, 0)
    gradient = values.grad.flatten().clone()
    change = gradient - recipe.optimiser.state[values]["prev_flat_grad"]
    recipe.shift()
    assert (values.grad.flatten() - gradient).norm() > 0.05 * gradient.norm()
    remembered = recipe.optimiser.state[values]["prev_flat_grad"]
    assert (values.grad.flatten() - remembered - change).norm() < 1e-3 * change.norm()
    assert recipe.step(1, 0) > recipe.loss()


def test_gatys_sees_a_torus(descriptor):
    recipe = gatys(descriptor)
    before = recipe.loss().item()
    recipe.pixels.show(recipe.pixels().roll((8, 16), (2, 3)))
    assert recipe.loss().item() == pytest.approx(before, rel=1e-4)


def test_the_content_weight_scales_the_content_term(descriptor):
    picture, values = torch.rand(1, 3, 32, 32), []
    for weight in (0, 1, 3):
        torch.manual_seed(0)
        values.append(gatys(descriptor, picture, content_weight=weight).loss().item())
    assert values[2] - values[0] == pytest.approx(3 * (values[1] - values[0]), rel=1e-3)
    assert values[1] > values[0]


def test_the_papers_mdan_moves_pixels_by_its_rate(descriptor):
    recipe = mdan(descriptor, recipe="paper")
    before = weights(recipe.pixels)
    recipe.step(0, 0)
    assert float((weights(recipe.pixels) - before).abs().median()) == pytest.approx(0.02, rel=1e-3)


def test_the_discriminator_learns_to_prefer_the_example_and_the_pixels_to_please_it(descriptor):
    energy = MarkovianEnergy(descriptor, replace(PUBLISHED, smoothness=0), EXAMPLE, None)
    image = white_noise((48, 48)).requires_grad_()
    for _ in range(3):
        loss = energy(image, True, [None])
        (gradient,) = torch.autograd.grad(loss, image)
        energy.optimiser.step()

    def score(features):
        return energy.discriminator.eval()([features])[0].mean()

    noise, moved = (descriptor(x, ["relu3_1"])["relu3_1"] for x in (image, image - 0.005 * gradient.sign()))
    assert score(energy.crops[0][0]) > score(noise)
    assert score(moved) > score(noise)


def test_the_discriminators_gradient_is_clipped(descriptor):
    energy = MarkovianEnergy(descriptor, replace(AIDED, clip=0.01), EXAMPLE, None)
    features = torch.rand(1, 128, 12, 12, requires_grad=True)
    energy._adversarial(features, False, None).backward()
    assert (features.grad.norm() * features.norm()).item() == pytest.approx(0.01, rel=1e-3)


def test_masked_patches_are_not_taken_as_real(descriptor):
    pixels, usable = np.tile(EXAMPLE, (1, 3, 1)), np.tile(np.arange(144) < 72, (48, 1))
    _, weight = MarkovianEnergy(descriptor, PUBLISHED, pixels, usable).crops[0]
    assert (weight[..., :3] == 1).all()
    assert (weight[..., 7:] < 1e-3).all()


@pytest.mark.parametrize("plan", [mgan.MganPlan(), mgan.LI_WAND_2016], ids=["default", "paper"])
@pytest.mark.parametrize(("kind", "network"), [("texture", MganGenerator), ("style", MganStylizer)])
def test_each_phase_of_mgan_trains_its_own_part(descriptor, content, kind, network, plan):
    recipe = small_mgan(descriptor, content, kind, plan)
    assert isinstance(recipe.snapshot(), network)
    parts = (recipe.pairs.mdan.pixels, recipe.energy.discriminator, recipe.network)
    changed = []
    for index, done in enumerate((0, plan.pair_share + 0.01, 0.9)):
        before = [weights(part) for part in parts]
        assert recipe.step(index, done).isfinite()
        changed.append([not torch.equal(old, weights(part)) for old, part in zip(before, parts, strict=True)])
    assert changed == [[True, True, False], [False, False, True], [False, True, True]]
    assert recipe.preview(recipe.snapshot()).shape == (256, 256, 3)


def test_mgan_takes_the_diversity_term(descriptor, content):
    values = []
    for diversity in (1.0, 2.0):
        torch.manual_seed(0)
        values.append(small_mgan(descriptor, content, diversity=diversity).adversarial_loss().item())
    assert values[1] < values[0] - 0.5


def test_an_interrupted_mgan_goes_on_in_the_middle_of_a_pair(descriptor, content, tmp_path):
    recipes = []
    for _ in range(2):
        torch.manual_seed(0)
        recipes.append(small_mgan(descriptor, content))
    checkpoint = Checkpoint(tmp_path / "m.safetensors", b"run")
    recipes[0].step(0, 0)
    checkpoint.save(recipes[0], Run(1, 1.0, 1.0))
    assert checkpoint.resume(recipes[1]).steps == 1
    for recipe in recipes:
        torch.manual_seed(1)
        recipe.step(1, 0.01)
    assert recipes[1].pairs.made == 1
    torch.testing.assert_close(recipes[1].pairs.mdan.pixels(), recipes[0].pairs.mdan.pixels(), atol=1e-3, rtol=0)


def test_mgan_fits_its_pairs_to_the_budget_and_takes_the_settings(descriptor, content):
    def made(settings, network=None):
        return mgan.style_recipe(
            NetworkInputs(Subject(EXAMPLE, None, lambda _: content), settings, descriptor, 240, network)
        )

    recipe, budget = made(StyleTrainSettings(content_weight=2, norm="instance", batch=3))
    assert (budget, recipe.plan.pairs, recipe.plan.batch) == (Budget(240), 4, 3)
    assert recipe.energy.weights.content == 2 * mgan.MganPlan().weights.content
    assert recipe.network.config["norm"] == "instance"
    further, _ = made(StyleTrainSettings(seconds=5), recipe.network.as_stylizer())
    assert (further.plan.pairs, further.plan.autoencoder_share) == (1, 0)
    paper, budget = made(StyleTrainSettings(recipe="paper"))
    assert (paper.plan.pairs, budget.steps) == (100, mgan.PAPER_STEPS)
    with pytest.raises(ModelError, match="not an MGAN"):
        made(StyleTrainSettings(), Pyramid())


def test_the_papers_mgan_paints_the_photos_of_a_folder(descriptor, tmp_path):
    settings = TrainSettings(recipe="paper", steps=1, content=tmp_path)
    with pytest.raises(InputError, match="no readable pictures"):
        content_for(settings, True, Monitor())
    Image.new("RGB", (500, 400), (10, 200, 30)).save(tmp_path / "green.png")
    (tmp_path / "damaged.png").write_bytes(b"not a picture")
    assert [picture.shape for picture in read_pictures(tmp_path, True, Monitor())] == [(307, 384, 3)]
    subject = Subject(EXAMPLE, None, lambda published: content_for(settings, published, Monitor()))
    recipe, _ = mgan.texture_recipe(NetworkInputs(subject, settings, descriptor, 240))
    recipe.pairs._begin()
    assert recipe.pairs.photos[0, :, 9, 9].tolist() == [10, 200, 30]


@pytest.mark.parametrize("method", ["pyramid", "gatys", "mdan", "mgan"])
def test_nan_stops_with_the_last_good_state(descriptor, content, method):
    descriptor = copy.deepcopy(descriptor)
    recipe = {
        "pyramid": lambda: TextureRecipe(Pyramid(), descriptor, replace(PYRAMID_PLANS["default"], side=32), EXAMPLE),
        "gatys": lambda: gatys(descriptor),
        "mdan": lambda: mdan(descriptor),
        "mgan": lambda: small_mgan(descriptor, content),
    }[method]()
    seen = [weights(recipe.state)]

    def spoil(run):
        seen.append(weights(recipe.state))
        if run.steps == 2:
            descriptor.stem.weight.fill_(torch.nan)

    with pytest.raises(TrainingError, match="NaN at step 3"):
        train(recipe, Budget(1, steps=3), Monitor(), after_step=spoil)
    assert any(torch.equal(weights(recipe.state), earlier) for earlier in seen[1:])


def test_the_markovian_energy_leaves_no_tensor_on_the_cpu(descriptor, content):
    recipe = small_mgan(copy.deepcopy(descriptor).to("meta"), content, "style", paper=True)
    recipe.network.to("meta")
    recipe.adversarial_loss().backward()
    assert all(p.grad.is_meta for p in (*recipe.network.parameters(), *recipe.energy.discriminator.parameters()))


def test_gatys_leaves_no_tensor_on_the_cpu(descriptor):
    recipe = gatys(copy.deepcopy(descriptor).to("meta"), torch.rand(1, 3, 32, 32))
    recipe.loss().backward()
    assert recipe.pixels.values.grad.is_meta
