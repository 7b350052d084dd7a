"""Each loss against a value worked out by hand, or by a plain loop over its equation."""

import math

import numpy as np
import pytest
import torch

from texcore.networks.pretrained import load_descriptor
from texcore.training.losses import terms
from texcore.training.losses.markovian import hinge_loss, smoothness_loss
from texcore.training.losses.targets import ContentTarget, Statistic
from texcore.training.methods.gatys import POOLED_LAYERS

# Two channels at two places: the inner products are 5, 11 and 25.
FEATURES = torch.tensor([[[[1.0, 2.0]], [[3.0, 4.0]]]])
GRAM = torch.tensor([[[2.5, 5.5], [5.5, 12.5]]])


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


def test_gram():
    torch.testing.assert_close(terms.gram(FEATURES), GRAM)


def test_grams_gradient_is_autograds():
    features, weights = torch.randn(2, 3, 4, 5, requires_grad=True), torch.randn(2, 3, 3)
    plain = torch.einsum("bihw,bjhw->bij", features, features) / 20
    ours, expected = (torch.autograd.grad((g * weights).sum(), features)[0] for g in (terms.gram(features), plain))
    torch.testing.assert_close(ours, expected)


def test_squared_gram_loss_sums_layers_and_averages_the_batch():
    batch = torch.cat([FEATURES, 0 * FEATURES])
    targets = {"a": GRAM, "b": GRAM + 1}
    blank = (2.5**2 + 2 * 5.5**2 + 12.5**2) + (3.5**2 + 2 * 6.5**2 + 13.5**2)
    assert float(terms.squared_gram_loss({"a": batch, "b": batch}, targets)) == pytest.approx((4 + blank) / 2)


def test_relative_gram_loss():
    # Doubled features have four times the Gram matrix, which is off by three.
    loss = terms.relative_gram_loss({"a": 2 * FEATURES, "b": FEATURES}, {"a": GRAM, "b": 2 * GRAM})
    assert float(loss) == pytest.approx((3 + 0.5) / 2)


def test_content_loss_counts_places_where_gram_does_not():
    assert float(terms.content_loss(FEATURES, FEATURES.flip(3))) == pytest.approx(1)
    torch.testing.assert_close(terms.gram(FEATURES.flip(3)), GRAM)


def test_colour_loss_of_a_shift_is_its_mean_projection():
    """Over directions on the sphere, the mean projection of a vector is half its length."""
    palette = 0.5 + 0.05 * torch.randn(4096, 3)
    image = palette.T.reshape(1, 3, 64, 64)
    shifted = image + torch.tensor([0.3, 0.0, 0.4])[:, None, None]
    mean = np.mean([float(terms.colour_loss(shifted, palette, 256)) for _ in range(100)])
    assert mean == pytest.approx(0.25 / 0.05, rel=0.07)
    assert terms.colour_loss(image, palette) < 0.06


def test_diversity_loss_takes_each_samples_nearest_neighbour():
    points = torch.tensor([[0.0, 0.0], [3.0, 4.0], [3.0, 6.0]]).view(3, 1, 1, 2)
    assert float(terms.diversity_loss(points)) == pytest.approx(-(math.log(5) + 2 * math.log(2)) / 3)


def test_diversity_loss_of_identical_samples_has_a_finite_gradient():
    images = torch.ones(2, 3, 4, 4, requires_grad=True)
    terms.diversity_loss(images).backward()
    assert images.grad.isfinite().all()


def test_unit_gradients_divide_each_layer_by_its_l1_norm():
    a, b = torch.ones(2, requires_grad=True), torch.ones(2, requires_grad=True)
    tapped = terms.with_unit_gradients({"a": a, "b": b})
    (tapped["a"] @ torch.tensor([300.0, -100.0]) + tapped["b"] @ torch.tensor([0.01, 0.01])).backward()
    torch.testing.assert_close(torch.stack([a.grad, b.grad]), torch.tensor([[0.75, -0.25], [0.5, 0.5]]))


def test_hinge_loss():
    scores = torch.tensor([2.0, 0.5, -1.0, -3.0])
    assert float(hinge_loss(scores, 1)) == pytest.approx((0 + 0.5 + 2 + 4) / 4)
    assert float(hinge_loss(scores, -1)) == pytest.approx((3 + 1.5 + 0 + 0) / 4)
    assert float(hinge_loss(scores, 1, torch.tensor([0.0, 1.0, 1.0, 0.0]))) == pytest.approx(1.25)


def test_smoothness_loss_counts_the_seam_only_on_a_torus():
    image = torch.zeros(1, 3, 256, 256)
    image[..., 100:] = 0.5
    assert float(smoothness_loss(image, wrap=False)) == pytest.approx(3 * 256 * 0.25)
    assert float(smoothness_loss(image, wrap=True)) == pytest.approx(2 * 3 * 256 * 0.25)


def test_gatys_layer_error_is_equation_2():
    ours, theirs = torch.rand(2, 1, 4, 3, 5)
    n, m = 4, 15
    f, a = (x.reshape(n, m).numpy() for x in (ours, theirs))
    total = sum((f[i] @ f[j] - a[i] @ a[j]) ** 2 for i in range(n) for j in range(n))
    assert float(Statistic(theirs).error(ours)) == pytest.approx(total / (4 * n**2 * m**2), rel=1e-4)


def test_means_alone_ignore_contrast():
    statistic = Statistic(FEATURES, "mean")
    assert statistic.error(torch.tensor([[[[0.0, 3.0]], [[7.0, 0.0]]]])) == 0
    assert float(statistic.error(FEATURES + 2)) == pytest.approx(1)


def test_pca_sees_only_the_first_components():
    signs = torch.tensor([[1.0, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1]])
    example = (torch.tensor([1.0, 3.0, 0.1])[:, None] * signs).view(1, 3, 2, 2)
    statistic = Statistic(example, "pca", components=2)
    assert float(statistic.error(example * torch.tensor([1, 1, 50.0]).view(3, 1, 1))) == pytest.approx(0, abs=1e-8)
    # The largest variance goes from 9 to 36, in one of four entries.
    assert float(statistic.error(example * torch.tensor([1, 2.0, 1]).view(3, 1, 1))) == pytest.approx(27**2 / 16)


def test_masked_places_are_not_counted():
    features = torch.cat([FEATURES, torch.full((1, 2, 1, 2), 99.0)], 3)
    torch.testing.assert_close(Statistic(features, usable=np.array([[True, True, False, False]])).target, GRAM)


@pytest.mark.parametrize(("kind", "published"), [("gram", 177_000), ("pca", 10_000), ("mean", 1024)])
def test_the_models_have_the_published_numbers_of_parameters(kind, published):
    vgg = load_descriptor("vgg19", torch.device("cpu"), "average", pretrained=False)
    sides = [Statistic(f, kind).target.shape[-1] for f in vgg(torch.rand(1, 3, 32, 32), POOLED_LAYERS).values()]
    assert sum(n if kind == "mean" else n * (n + 1) // 2 for n in sides) == pytest.approx(published, rel=0.05)


def test_the_guides_distances():
    descriptor = load_descriptor("resnet18", torch.device("cpu"), pretrained=False)
    image = torch.linspace(0, 1, 32).expand(1, 3, 32, 32)
    guide = ContentTarget(descriptor, image, "relu2_1", "reflect")
    assert float(guide.relative_distance({"relu2_1": 3 * guide.features["relu2_1"]})) == pytest.approx(4)
    assert float(guide.shading_distance(0.2 + image / 2)) == pytest.approx(0, abs=0.01)
    assert float(guide.shading_distance(image.mT)) == pytest.approx(1, abs=1e-4)
    assert float(guide.shading_distance(1 - image)) == pytest.approx(2, abs=0.01)


def test_grain_and_chequer_of_a_block():
    block = torch.tensor([[1.0, 2.0], [4.0, 9.0]]).expand(1, 3, 2, 2)
    assert terms.grain(block).flatten().tolist() == [-10] * 3 + [-6] * 3 + [4] * 3
    assert terms.checkerboard(block.repeat(1, 1, 3, 5)) == pytest.approx((3 * (9 + 4 + 0 + 25)) ** 0.5)
