"""Typer parameters made from a request's fields, so that a default, a range and a help text stand once."""

from collections.abc import Callable, Collection
from inspect import Parameter, Signature
from typing import Any

import typer
from rich.markup import escape

from texcore.jobs.fields import TextField, text_fields
from texcore.settings import Settings

_ARGUMENTS = ("style", "source")
_REPEATED = ("words", "names", "pairs")
_PANELS = {
    "PictureSettings": None,
    "TileSettings": "Tile",
    "ExportSettings": "Files",
    "PhotoSettings": "Photo",
    "SetSettings": "Map set",
    "MapSettings": "Derived maps",
    "PaintSettings": "Painting",
    "ViewSettings": "Colour, passes and frames",
    "ShotSettings": "Colour, passes and frames",
    "OptimizeSettings": "Optimiser",
    "BudgetSettings": "Training",
    "TrainSettings": "Network",
    "StyleTrainSettings": "Network",
    "NetworkSettings": "Network",
    "DeviceSettings": "Running",
}
_METAVARS = {"path": "PATH", "integer": "N", "number": "X", "size": "WxH", "words": "LIST", "pairs": "OBJECT=STYLE"}
_OWN_METAVARS = {"take": "FILE=MAP", "pick": "WORDS", "animate": "SETTING=KEYS"}


def parameter(name: str, annotation: Any, declaration: Any) -> Parameter:
    return Parameter(name, Parameter.KEYWORD_ONLY, default=declaration, annotation=annotation)


def _switch(name: str, flag: str, text: str) -> Parameter:
    return parameter(name, bool, typer.Option(False, flag, help=text, rich_help_panel="Running"))


SWITCHES = [
    _switch("as_json", "--json", "Print the result, or the error, as one line of JSON."),
    _switch("quiet", "--quiet", "Show no progress and no notes."),
    _switch("debug", "--debug", "Show the traceback of an error, and the libraries' warnings."),
]


def _default(field: TextField) -> str | bool:
    if field.default in (None, [], {}):
        return False
    if field.shape == "flag":
        return "on" if field.default else False
    if isinstance(field.default, list):
        return ("x" if field.shape == "size" else ",").join(map(str, field.default))
    return f"{field.default:g}" if isinstance(field.default, float) else str(field.default)


def _help(field: TextField) -> str:
    text = field.help
    if not all(choice in text for choice in field.choices):
        text += f" One of {', '.join(field.choices)}."
    if field.lowest is not None and field.highest is not None:
        text += f" Range: {field.lowest:.10g} to {field.highest:.10g}."
    if field.shape in ("names", "pairs"):
        text += " Repeat it for more."
    return escape(text)


def _parameter(field: TextField) -> Parameter:
    # Values stay text, and None when not given: the request alone converts, checks and fills them in.
    if field.name in _ARGUMENTS:
        return parameter(field.name, str, typer.Argument(..., metavar=field.name.upper(), help=_help(field)))
    flag = f"--{field.spelling}"
    flags = [f"{flag}/--no-{field.spelling}"] if field.shape == "flag" else [flag]
    option = typer.Option(
        ... if field.required else None,
        *flags,
        *(["-o"] if field.name == "output" else []),
        help=_help(field),
        metavar=None if field.shape == "flag" else _OWN_METAVARS.get(field.name, _METAVARS.get(field.shape, "NAME")),
        show_default=_default(field),
        rich_help_panel=_PANELS.get(field.group.__name__),
    )
    annotation = bool | None if field.shape == "flag" else list[str] | None if field.shape in _REPEATED else str | None
    return parameter(field.name, annotation, option)


def parameters(kind: type[Settings], without: Collection[str] = ()) -> list[Parameter]:
    """The arguments and options of `kind`, its own first and then panel by panel."""
    rank = {group: place for place, group in enumerate(_PANELS)}
    fields = [field for field in text_fields(kind).values() if field.name not in without]
    return [_parameter(field) for field in sorted(fields, key=lambda field: rank.get(field.group.__name__, -1))]


def values(kind: type[Settings], given: dict[str, Any]) -> dict[str, Any]:
    """What the user typed, as keyword arguments for `kind`."""
    fields = text_fields(kind)
    return {
        name: fields[name].gather(list(value)) if fields[name].shape in _REPEATED else value
        for name, value in given.items()
        if value not in (None, [], ())
    }


def declare(command: Callable[..., None], declared: list[Parameter]) -> Callable[..., None]:
    """Give `command(**given)` the signature that Typer reads."""
    command.__signature__ = Signature(declared)  # type: ignore[attr-defined]
    command.__annotations__ = {each.name: each.annotation for each in declared}
    return command
