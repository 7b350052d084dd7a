"""Muon (Jordan 2024) for convolutions: a step of equal size in every direction of the gradient's momentum.

PyTorch's own takes only matrices, and works in bfloat16, which most processors only emulate.
"""

from collections.abc import Iterable

import torch
from torch import Tensor


def _orthogonal(matrix: Tensor) -> Tensor:
    """Newton and Schulz's iteration, on the small square of a wide matrix."""
    if matrix.shape[0] > matrix.shape[1]:
        return _orthogonal(matrix.T).T
    matrix = matrix / (matrix.norm() + 1e-12)
    square, identity = matrix @ matrix.T, torch.eye(len(matrix), device=matrix.device)
    product = identity
    for step in range(5):
        factor = torch.addmm(3.4445 * identity - 4.775 * square, square, square, alpha=2.0315)
        product = factor @ product if step else factor
        if step < 4:
            square = factor @ square @ factor
    return product @ matrix


class Muon(torch.optim.Optimizer):
    """`lr` is a step's size as a share of the weight's own, so it suits pretrained and new layers alike."""

    def __init__(self, groups: Iterable[dict], decay: float) -> None:
        super().__init__(groups, {"decay": decay})

    @torch.no_grad()
    def step(self) -> None:  # type: ignore[override]
        for group in self.param_groups:
            for weight in (weight for weight in group["params"] if weight.grad is not None):
                state = self.state[weight]
                if not state:
                    state.update(momentum=torch.zeros_like(weight), size=float(weight.norm()))
                direction = weight.grad.lerp(state["momentum"].lerp_(weight.grad, 0.1), 0.9)
                update = _orthogonal(direction.reshape(len(weight), -1))
                weight.mul_(1 - group["lr"] * group["decay"])
                weight.sub_(update.reshape(weight.shape), alpha=group["lr"] * state["size"] / min(update.shape) ** 0.5)
