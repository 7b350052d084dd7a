"""Adding shader nodes, laid out in columns."""

from collections import defaultdict
from typing import Any

import bpy

Socket = Any
_WIDTH = 280
_HEIGHTS = {"TexCoord": 260, "Mapping": 400, "BsdfPrincipled": 400, "VectorTransform": 260, "Mix": 250, "Group": 300}


def socket(sockets: Any, key: str | int) -> Socket:
    """By name among those in use: a Mix node has an A for each type."""
    return sockets[key] if isinstance(key, int) else next(one for one in sockets if one.name == key and one.enabled)


class Wiring:
    def __init__(self, tree: bpy.types.NodeTree) -> None:
        self.tree = tree
        self._filled: dict[int, int] = defaultdict(int)
        self.shift = 0
        """Added to the column of every later node."""

    def add(self, kind: str, column: int, inputs: dict[Any, Any] | None = None, **settings: Any) -> bpy.types.Node:
        """An input is a socket to link from, or a value."""
        node = self.tree.nodes.new(kind if kind.startswith("Node") else f"ShaderNode{kind}")
        for name, value in settings.items():
            setattr(node, name, value)
        column += self.shift
        node.location, node.select = (column * _WIDTH, -self._filled[column]), False
        self._filled[column] += 60 if node.hide else _HEIGHTS.get(kind, 200)
        for key, value in (inputs or {}).items():
            self.feed(socket(node.inputs, key), value)
        return node

    def after(self, values: list[Any]) -> int:
        """The first column to the right of all the sockets among `values`."""
        nodes = [value.node for value in values if isinstance(value, bpy.types.NodeSocket)]
        return max(round(node.location.x / _WIDTH) for node in nodes) + 1 - self.shift

    def feed(self, target: Socket, value: Any) -> None:
        if isinstance(value, bpy.types.NodeSocket):
            self.tree.links.new(value, target)
        else:
            target.default_value = value

    def math(self, operation: str, column: int, *values: Any) -> Socket:
        return self.add("Math", column, dict(enumerate(values)), operation=operation, hide=True).outputs[0]

    def vector_math(self, operation: str, column: int, *values: Any) -> Socket:
        node = self.add("VectorMath", column, dict(enumerate(values)), operation=operation, hide=True)
        return node.outputs["Value" if operation in ("LENGTH", "DOT_PRODUCT") else "Vector"]

    def mix(self, data_type: str, column: int, factor: Socket, a: Any, b: Any, **settings: Any) -> Socket:
        node = self.add("Mix", column, {0: factor, "A": a, "B": b}, data_type=data_type, **{"hide": True, **settings})
        return socket(node.outputs, "Result")
