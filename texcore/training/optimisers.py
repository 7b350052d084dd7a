"""Two optimisers in forms that PyTorch lacks: Muon for convolutions, and an L-BFGS that never waits for a GPU."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterable

import torch
from torch import Tensor


def _inverse_roots(squares: Tensor) -> Tensor:
    """Roughly (W Wᵀ)^-½ for each of (B, n, n), where W has norm 1: Newton-Schulz steps with Jordan's coefficients."""
    product = identity = torch.eye(squares.shape[-1], device=squares.device)
    for step in range(5):
        factor = torch.baddbmm(3.4445 * identity - 4.775 * squares, squares, squares, alpha=2.0315)
        product = factor @ product if step else factor
        if step < 4:
            squares = factor @ squares @ factor
    return product


class Muon(torch.optim.Optimizer):
    """Muon (Jordan 2024) takes a step of equal size in every direction of the gradient's momentum.

    PyTorch's own takes only matrices, and works in bfloat16, which most processors only emulate. Here `lr` is a
    step's size as a share of the weight's own, so it suits pretrained and new layers alike.
    """

    def __init__(self, groups: Iterable[dict], decay: float) -> None:
        super().__init__(groups, {"decay": decay})
        for group in self.param_groups:
            for weight in group["params"]:
                self.state[weight].update(momentum=torch.zeros_like(weight), size=weight.detach().norm())

    def _direction(self, weight: Tensor) -> Tensor:
        """The Nesterov momentum at norm 1, as a matrix with a row for each output."""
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


_FIRST_STEP = 0.01
"""The root mean square of L-BFGS's first step, which is taken before any curvature is known."""
_SUFFICIENT, _BACK_OFF = 1e-4, 0.3
"""The usual constant of Armijo's condition, and the factor by which a step that fails it is shortened."""


class DeviceLBFGS:
    """L-BFGS (Liu and Nocedal 1989) that reads no number back from the device.

    In place of a line search, each step tries one point. The device keeps it, or else goes back and tries less next.
    """

    def __init__(self, values: Tensor, loss: Callable[[], Tensor], history: int) -> None:
        self.values, self.loss = values, loss
        self.pairs: deque[tuple[Tensor, Tensor, Tensor]] = deque(maxlen=history)
        """A step, the gradient's change, and one over their product, or zeros for a step that showed no curvature."""
        self.here: tuple[Tensor, Tensor] | None = None
        self.scale: Tensor | None = None
        self.length = values.new_ones(())

    def loss_changed(self) -> None:
        """Evaluate the current point anew at the next step. What is known of the curvature is kept."""
        self.here = None

    def _evaluate(self) -> tuple[Tensor, Tensor]:
        with torch.enable_grad():
            loss = self.loss()
            (gradient,) = torch.autograd.grad(loss, self.values)
        return loss.detach(), gradient.flatten()

    def _two_loop_direction(self, gradient: Tensor, scale: Tensor) -> Tensor:
        way, shares = -gradient, []
        for step, change, inverse in reversed(self.pairs):
            shares.append(step.dot(way) * inverse)
            way.addcmul_(change, shares[-1], value=-1)
        way *= scale
        for (step, change, inverse), share in zip(self.pairs, reversed(shares), strict=True):
            way.addcmul_(step, share - change.dot(way) * inverse)
        return way

    @torch.no_grad()
    def step(self) -> Tensor:
        """Take one step, and return the loss before it."""
        loss, gradient = self.here or self._evaluate()
        if self.scale is None:
            self.scale = _FIRST_STEP / gradient.square().mean().sqrt().clamp(min=1e-20)
        before, step = self.values.clone(), self.length * self._two_loop_direction(gradient, self.scale)
        self.values += step.view(before.shape)
        new_loss, new_gradient = self._evaluate()

        better, change = new_loss <= loss + _SUFFICIENT * gradient.dot(step), new_gradient - gradient
        product, squared = change.dot(step), change.dot(change)
        curved = (product > 1e-10) & squared.isfinite()
        self.pairs.append((step.where(curved, 0), change.where(curved, 0), product.reciprocal().where(curved, 0)))
        self.scale = (product / squared).where(curved, self.scale)
        self.length = torch.where(better, torch.where(curved, 1, 2 * self.length), _BACK_OFF * self.length)
        self.values.copy_(self.values.where(better, before))
        self.here = new_loss.where(better, loss), new_gradient.where(better, gradient)
        return loss
