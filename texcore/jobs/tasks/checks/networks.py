"""Checks that a device computes the networks as the CPU does, and can train one."""

import copy
from dataclasses import replace

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor

from texcore.compute.device import autocast, compute_dtype, place, to_tensor
from texcore.networks.funnel import Funnel
from texcore.networks.pretrained import load_descriptor
from texcore.networks.torch_backend import wrap
from texcore.progress import Monitor
from texcore.synthesis.guide.noise import NoiseField
from texcore.synthesis.guide.windows import WindowedGenerator
from texcore.synthesis.rendering.bands import joined
from texcore.training.loop.steps import Budget, train
from texcore.training.methods.gram_networks import FUNNEL_PLANS
from texcore.training.recipes.texture import TextureRecipe

_CPU = torch.device("cpu")
# NVIDIA's convolutions keep ten bits of a float32 by default, and bfloat16 keeps seven.
_TOLERANCE = {torch.float32: 0.01, torch.bfloat16: 0.05}
_GRADIENT_TOLERANCE = 0.1

Verdict = tuple[bool, str]


def _error(found: Tensor, expected: Tensor) -> float:
    found, expected = found.detach().cpu().double(), expected.detach().double()
    return float((found - expected).norm() / expected.norm())


def padding(device: torch.device) -> Verdict:
    """Circular padding and its gradient, against indexing on the CPU, which shares no code with them."""
    rows, columns = (torch.arange(-3, side + 3) % side for side in (18, 26))
    image, weights = torch.randn(2, 8, 18, 26, requires_grad=True), torch.randn(2, 8, 24, 32)
    expected = image[:, :, rows][:, :, :, columns]
    (expected_gradient,) = torch.autograd.grad((expected * weights).sum(), image)
    moved = image.detach().to(device).contiguous(memory_format=torch.channels_last).requires_grad_()
    found = wrap(moved, 3)
    (gradient,) = torch.autograd.grad((found * weights.to(device)).sum(), moved)
    errors = _error(found, expected), _error(gradient, expected_gradient)
    return all(error < 1e-5 for error in errors), f"error {errors[0]:.0e} forward, {errors[1]:.0e} backward"


def funnel(device: torch.device) -> Verdict:
    """Output and gradients against the CPU's, then the output in the precision that training uses."""
    reference = Funnel()
    network = place(copy.deepcopy(reference), device)
    noise, target = reference.random_noise(2, 64, 96), torch.rand(2, 3, 64, 96)
    expected = reference(noise)
    F.mse_loss(expected, target).backward()
    moved = [level.to(device) for level in noise]
    found = network(moved)
    F.mse_loss(found, target.to(device)).backward()
    gradients = [
        torch.cat([p.grad.flatten() for p in net.parameters() if p.grad is not None]) for net in (network, reference)
    ]
    with torch.no_grad(), autocast(device):
        mixed = network(moved)
    forward, backward, training = _error(found, expected), _error(*gradients), _error(mixed, expected)
    passed = (
        forward < _TOLERANCE[torch.float32]
        and backward < _GRADIENT_TOLERANCE
        and training < _TOLERANCE[compute_dtype(device)]
    )
    return passed, f"error {forward:.0e} forward, {backward:.0e} backward, {training:.0e} in training's precision"


def windows(device: torch.device) -> Verdict:
    """The funnel with fixed weights, in windows on the device, against the whole torus on the CPU."""
    reference = Funnel().eval()
    reference.out.reset_parameters()  # So that the pixels of a 2×2 block differ.
    reference.mean.fill_(0.5)
    noise = NoiseField(reference.levels, (96, 64), 0)
    inputs = [
        noise.window(i, range(64 // s), range(96 // s), reference.mean) for i, (_, s) in enumerate(reference.levels)
    ]
    found = joined(WindowedGenerator(place(copy.deepcopy(reference), device)).bands(noise, side=64), noise.size)
    error = _error(to_tensor(found), reference(inputs).clamp(0, 1))
    return error < _TOLERANCE[compute_dtype(device)], f"error {error:.0e}"


def descriptor(device: torch.device) -> Verdict:
    image = torch.rand(1, 3, 64, 64)
    reference = load_descriptor("resnet18", _CPU)
    expected = reference(image, reference.texture_layers)
    with autocast(device):
        found = place(reference, device)(image.to(device), reference.texture_layers)
    error = float(np.max([_error(found[name], expected[name]) for name in expected]))
    return error < _TOLERANCE[compute_dtype(device)], f"resnet18 is cached; error {error:.0e}"


def training(device: torch.device, example: np.ndarray) -> Verdict:
    """The default recipe on small samples. Its descriptor has random weights, so nothing is downloaded."""
    network, plan = Funnel(), replace(FUNNEL_PLANS["default"], side=64, batch=1, grows=False)
    network.fit_colours(torch.from_numpy(example.reshape(-1, 3)))
    recipe = TextureRecipe(place(network, device), load_descriptor("resnet18", device, pretrained=False), plan, example)

    @torch.no_grad()
    def loss() -> float:
        torch.default_generator.manual_seed(0)
        return float(recipe.loss())

    before = loss()
    steps = train(recipe, Budget(0, 10), Monitor()).steps
    share = loss() / before
    drawn = recipe.preview(recipe.snapshot())
    return share < 0.95 and bool(drawn.std() > 0), f"{steps} steps left {share:.0%} of the loss"
