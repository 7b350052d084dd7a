"""One setting, as the panel shows it."""

from dataclasses import dataclass
from typing import Any, Literal

MAX_SEED = 2**31 - 1


@dataclass(frozen=True)
class Field:
    name: str
    """The request's field, and the Blender property."""
    label: str
    tip: str
    default: Any
    """Its type decides the control."""
    range: tuple[float, float] | None = None
    soft: tuple[float, float] | None = None
    """How far dragging goes."""
    choices: tuple[tuple[str, str, str], ...] = ()
    """Value, label and tooltip. The value `recipe` is sent as nothing."""
    optional: bool = False
    """It has a checkbox, `use_<name>`. Unticked, `unset` is sent."""
    unset: Any = None
    keyable: bool = False
    """Keyframes and drivers can change it over a shot."""
    ticks: bool = False
    """Setting it ticks its checkbox, for scripts from before it had one."""
    text: Literal["plain", "file", "folder"] = "plain"
    """What a string holds. An empty one is sent as nothing."""


def choice(name: str, label: str, tip: str, *choices: tuple[str, str, str]) -> Field:
    return Field(name, label, tip, choices[0][0], choices=choices)
