"""Backpropagation is right in the memory layout that training uses, where a batch of one has ambiguous strides."""

import pytest
import torch

from texcore.compute.device import place
from texcore.methods import network_class

NETWORKS = [
    ("texture", "funnel"),
    ("texture", "pyramid"),
    ("texture", "v2"),
    ("style", "stylenet"),
    ("style", "pyramid"),
]


@pytest.mark.parametrize("norm", ["batch", "instance"])
@pytest.mark.parametrize(("kind", "name"), NETWORKS)
def test_one_sample_has_the_gradient_of_a_batch_of_its_copies(kind, name, norm):
    torch.manual_seed(0)
    network = place(network_class(kind, name)(norm=norm), torch.device("cpu")).train()
    inputs = [torch.rand(1, 3, 64, 64), torch.randn(1, 3, 64, 64), *network.random_noise(1, 64, 64)]

    def gradient(batch):
        content, weights, *noise = (
            torch.cat([x] * batch).contiguous(memory_format=torch.channels_last) for x in inputs
        )
        picture = network(noise) if kind == "texture" else network(content, noise, wrap=True)
        parts = torch.autograd.grad((weights * picture).mean(), list(network.parameters()), allow_unused=True)
        return torch.cat([part.flatten() for part in parts if part is not None])

    alone, together = gradient(1), gradient(2)
    assert (alone - together).norm() < 0.05 * together.norm()
