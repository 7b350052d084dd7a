"""L-BFGS that never reads a number, and so never waits for a GPU."""

from collections import deque
from collections.abc import Callable

import torch
from torch import Tensor

_FIRST_STEP = 0.01
"""Its root mean square, before any curvature is known."""
_SUFFICIENT, _BACK_OFF = 1e-4, 0.3


class BlindLBFGS:
    """In place of a line search, each step tries one point. The device keeps that, or goes back and backs off."""

    def __init__(self, values: Tensor, loss: Callable[[], Tensor], history: int) -> None:
        self.values, self.loss = values, loss
        self.pairs: deque[tuple[Tensor, Tensor, Tensor]] = deque(maxlen=history)
        """A step, the gradient's change, and one over their product, or zeros for a step that showed no curvature."""
        self.here: tuple[Tensor, Tensor] | None = None
        self.scale: Tensor | None = None
        self.length = values.new_ones(())

    def loss_changed(self) -> None:
        """The curvature is kept."""
        self.here = None

    def _evaluate(self) -> tuple[Tensor, Tensor]:
        with torch.enable_grad():
            loss = self.loss()
            (gradient,) = torch.autograd.grad(loss, self.values)
        return loss.detach(), gradient.flatten()

    def _downhill(self, gradient: Tensor, scale: Tensor) -> Tensor:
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
        """The loss before the step."""
        loss, gradient = self.here or self._evaluate()
        if self.scale is None:
            self.scale = _FIRST_STEP / gradient.square().mean().sqrt().clamp(min=1e-20)
        before, step = self.values.clone(), self.length * self._downhill(gradient, self.scale)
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
