"""Arithmetic that is written once, and either wires shader nodes or computes with NumPy.

The shader, the UV map that paint goes through, and the UVs of a bake must all put the tile in the same place.
"""

from functools import cache
from typing import Any

from .wiring import Wiring

_ON_VECTORS = ("DOT_PRODUCT", "CROSS_PRODUCT", "NORMALIZE", "LENGTH")


@cache
def _functions() -> dict[str, Any]:
    """By the names of the operations of Blender's Math and Vector Math nodes."""
    import numpy as np

    def length(vectors: Any) -> Any:
        return np.linalg.norm(vectors, axis=-1, keepdims=True)

    def divide(a: Any, b: Any) -> Any:
        return np.where(b == 0, 0, a / np.where(b == 0, 1, b))

    return {
        "ADD": np.add,
        "SUBTRACT": np.subtract,
        "MULTIPLY": np.multiply,
        "DIVIDE": divide,
        "MAXIMUM": np.maximum,
        "MINIMUM": np.minimum,
        "ABSOLUTE": np.abs,
        "ROUND": lambda a: np.floor(a + 0.5),
        "SINE": np.sin,
        "COSINE": np.cos,
        "ARCSINE": lambda a: np.arcsin(np.clip(a, -1, 1)),
        "ARCTAN2": np.arctan2,
        "GREATER_THAN": lambda a, b: np.greater(a, b).astype(float),
        "LESS_THAN": lambda a, b: np.less(a, b).astype(float),
        "DOT_PRODUCT": lambda a, b: (a * b).sum(-1, keepdims=True),
        "CROSS_PRODUCT": np.cross,
        "LENGTH": length,
        "NORMALIZE": lambda a: divide(a, length(a)),
        "MIX": lambda share, a, b: a + share * (b - a),
    }


class Term:
    """A number or a vector at each point of a surface. A comparison gives 1 or 0.

    `value` is an output socket in `wiring`, or, without that, an array of shape (N, 1) or (N, 3).
    """

    def __init__(self, value: Any, wiring: Wiring | None = None) -> None:
        self.value, self.wiring = value, wiring

    def __add__(self, other: "Operand") -> "Term":
        return apply("ADD", self, other)

    def __sub__(self, other: "Operand") -> "Term":
        return apply("SUBTRACT", self, other)

    def __mul__(self, other: "Operand") -> "Term":
        return apply("MULTIPLY", self, other)

    def __truediv__(self, other: "Operand") -> "Term":
        return apply("DIVIDE", self, other)

    def __gt__(self, other: "Operand") -> "Term":
        return apply("GREATER_THAN", self, other)

    def __lt__(self, other: "Operand") -> "Term":
        return apply("LESS_THAN", self, other)

    def __abs__(self) -> "Term":
        return apply("ABSOLUTE", self)

    def dot(self, other: "Operand") -> "Term":
        return apply("DOT_PRODUCT", self, other)

    def cross(self, other: "Operand") -> "Term":
        return apply("CROSS_PRODUCT", self, other)

    def length(self) -> "Term":
        return apply("LENGTH", self)

    def unit(self) -> "Term":
        return apply("NORMALIZE", self)

    def rounded(self) -> "Term":
        return apply("ROUND", self)

    def sin(self) -> "Term":
        return apply("SINE", self)

    def cos(self) -> "Term":
        return apply("COSINE", self)

    def sign(self) -> "Term":
        """1 or -1, and never 0."""
        return where(self < 0, -1.0, 1.0)


Operand = Term | float | tuple[float, ...]


def _is_vector(operand: Operand) -> bool:
    return operand.value.type in ("VECTOR", "RGBA") if isinstance(operand, Term) else isinstance(operand, tuple)


def _wired(wiring: Wiring, operation: str, operands: tuple[Operand, ...]) -> Any:
    is_vector = operation in _ON_VECTORS or any(map(_is_vector, operands))
    values = [one.value if isinstance(one, Term) else one for one in operands]
    if is_vector:
        values = [(value,) * 3 if isinstance(value, int | float) else value for value in values]
    column = wiring.after(values)
    if operation == "MIX":
        return wiring.mix("VECTOR" if is_vector else "FLOAT", column, *values)
    return (wiring.vector_math if is_vector else wiring.math)(operation, column, *values)


def apply(operation: str, *operands: Operand) -> Term:
    """At least one operand is a `Term`."""
    if wiring := next(one for one in operands if isinstance(one, Term)).wiring:
        return Term(_wired(wiring, operation, operands), wiring)
    import numpy as np

    return Term(_functions()[operation](*(one.value if isinstance(one, Term) else np.array(one) for one in operands)))


def where(condition: Term, then: Operand, otherwise: Operand) -> Term:
    """A condition between 0 and 1 mixes the two."""
    return apply("MIX", condition, otherwise, then)
