"""Levenberg and Marquardt's method within bounds, for errors that are cheapest to compute for many guesses at once.

SciPy's solver asks for one guess at a time, which makes the lamps' fit ten times slower.
"""

from collections.abc import Callable

import numpy as np

Errors = Callable[[np.ndarray], np.ndarray]
"""(guesses, parameters) -> (guesses, errors), in standard deviations."""

_DAMPINGS = np.array([0.03, 0.2, 1, 8, 100])
"""Each step tries these multiples of the last step's damping."""
_SETTLED = 0.1
"""A step that takes less than this off the sum of squares is the last."""


def softened(errors: np.ndarray) -> np.ndarray:
    """Errors whose squares are the cost under Student's t distribution, so that an outlier counts for little."""
    return np.sign(errors) * np.sqrt(4 * np.log1p(errors**2 / 4))


def minimise(
    errors_of: Errors, values: np.ndarray, bounds: np.ndarray, steps: int, nudge: float = 1e-6
) -> tuple[np.ndarray, float]:
    """The best values, and half their sum of squares. `bounds` is (2, parameters). Derivatives are over `nudge`."""
    damping, cost = 0.03, np.inf
    for _ in range(steps):
        errors = errors_of(values + nudge * np.eye(len(values) + 1, len(values), -1))
        jacobian, cost = (errors[1:] - errors[0]) / nudge, float(errors[0] @ errors[0])
        jacobian[np.where(jacobian @ errors[0] > 0, values <= bounds[0], values >= bounds[1])] = 0
        gradient, normal = jacobian @ errors[0], (jacobian @ jacobian.T).astype(float)
        dampings = damping * _DAMPINGS
        moves = [np.linalg.solve(normal + np.diag(each * (normal.diagonal() + 1)), gradient) for each in dampings]
        tried = (values - moves).clip(*bounds)
        costs = np.square(errors_of(tried)).sum(1)
        best = int(costs.argmin())
        gain = cost - costs[best]
        if gain > 0:
            values, cost, damping = tried[best], float(costs[best]), max(dampings[best], 1e-5)
        if gain < _SETTLED:
            break
    return values, cost / 2
