"""Muon (Jordan 2024) for convolutions: a step of equal size in every direction of the gradient's momentum.

PyTorch's own takes only matrices, and works in bfloat16, which most processors only emulate.
"""

from collections import defaultdict
from collections.abc import Iterable

import torch
from torch import Tensor


def _inverse_roots(squares: Tensor) -> Tensor:
    """Newton and Schulz's iteration for (..., n, n), each a wide matrix of norm 1 times its transpose."""
    product = identity = torch.eye(squares.shape[-1], device=squares.device)
    for step in range(5):
        factor = torch.baddbmm(3.4445 * identity - 4.775 * squares, squares, squares, alpha=2.0315)
        product = factor @ product if step else factor
        if step < 4:
            squares = factor @ squares @ factor
    return product


class Muon(torch.optim.Optimizer):
    """`lr` is a step's size as a share of the weight's own, so it suits pretrained and new layers alike."""

    def __init__(self, groups: Iterable[dict], decay: float) -> None:
        super().__init__(groups, {"decay": decay})
        for group in self.param_groups:
            for weight in group["params"]:
                self.state[weight].update(momentum=torch.zeros_like(weight), size=weight.detach().norm())

    def _direction(self, weight: Tensor) -> Tensor:
        """As a matrix with a row for each output."""
        assert weight.grad is not None
        direction = weight.grad.lerp(self.state[weight]["momentum"].lerp_(weight.grad, 0.1), 0.9)
        return (direction / (direction.norm() + 1e-12)).permute(0, 2, 3, 1).flatten(1)

    @torch.no_grad()
    def step(self) -> None:  # type: ignore[override]
        for group in self.param_groups:
            by_side = defaultdict(list)
            for weight in (weight for weight in group["params"] if weight.grad is not None):
                matrix = self._direction(weight)
                by_side[min(matrix.shape)].append((weight, matrix if len(matrix) <= matrix.shape[1] else matrix.T))
            for side, members in by_side.items():
                roots = _inverse_roots(torch.stack([wide @ wide.T for _, wide in members]))
                for (weight, wide), root in zip(members, roots, strict=True):
                    update = root @ wide if len(weight) == side else (root @ wide).T
                    rows = weight.mul_(1 - group["lr"] * group["decay"]).permute(0, 2, 3, 1)
                    rows.addcmul_(
                        update.reshape(rows.shape), self.state[weight]["size"], value=-group["lr"] / side**0.5
                    )
