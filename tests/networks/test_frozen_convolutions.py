import pytest
import torch

from texcore.networks import descriptor as module
from texcore.networks.frozen_convolutions import Winograd
from texcore.networks.layers import convolve
from texcore.networks.pretrained import load_descriptor


def with_gradient(function, x):
    y = function(x)
    return y, *torch.autograd.grad(y, x, torch.randn(y.shape, generator=torch.Generator().manual_seed(1)))


@pytest.mark.parametrize("shape", [(1, 16, 16), (2, 13, 6), (1, 3, 21)])
def test_winograd_equals_the_plain_convolution_and_has_its_gradient(shape):
    torch.manual_seed(0)
    conv, x = torch.nn.Conv2d(5, 7, 3), torch.randn(shape[0], 5, *shape[1:], requires_grad=True)
    expected = with_gradient(lambda x: convolve(conv, x, "circular"), x)
    torch.testing.assert_close(with_gradient(Winograd(conv), x), expected, atol=1e-4, rtol=0)


@pytest.mark.parametrize("padding", ["circular", "reflect"])
def test_the_descriptor_gives_the_same_gradient_by_its_quick_convolutions(padding, monkeypatch):
    torch.manual_seed(0)
    descriptor, image = load_descriptor("resnet18", torch.device("cpu")), torch.rand(1, 3, 48, 56, requires_grad=True)
    quick = with_gradient(lambda x: descriptor(x, ["relu3_2"], padding)["relu3_2"], image)
    assert bool(descriptor._quick) == (padding == "circular")
    monkeypatch.setattr(module, "_LEAST_QUICK_SIDE", 1000)
    plain = with_gradient(lambda x: descriptor(x, ["relu3_2"], padding)["relu3_2"], image)
    assert all((a - b).norm() < 0.01 * b.norm() for a, b in zip(quick, plain, strict=True))
