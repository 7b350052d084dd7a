"""Describing what the installed texcore offers, in the same way for a release and for today's code."""

import inspect
import json
from functools import cache, reduce
from importlib import import_module
from pathlib import Path

import typer

FIXTURES = Path(__file__).parents[1] / "fixtures"
RELEASES = sorted(folder.name.removeprefix("release-") for folder in FIXTURES.glob("release-*"))


def folder_of(release):
    return FIXTURES / f"release-{release}"


def recorded(release, name):
    return json.loads((folder_of(release) / f"{name}.json").read_text(encoding="utf-8"))


def find(name):
    """`module:attribute.attribute`"""
    module, _, attributes = name.partition(":")
    return reduce(getattr, attributes.split("."), import_module(module))


def arguments(function):
    """Name -> position, kind and default."""
    described = {}
    for position, each in enumerate(inspect.signature(function).parameters.values()):
        plain = isinstance(each.default, str | int | float | None)
        default = "required" if each.default is each.empty else repr(each.default) if plain else "optional"
        described[each.name] = [position, each.kind.name, default]
    return described


@cache
def _program():
    return typer.main.get_command(find("texcore.cli.main:build")())


def commands():
    """Command -> flag, or an argument's position -> how it is parsed."""
    described = {}
    for name, command in _program().commands.items():
        described[name], positions = {}, iter(range(100))
        for each in command.params:
            facts = {"switch": getattr(each, "is_flag", False), "repeats": each.multiple, "required": each.required}
            flags = [*each.opts, *each.secondary_opts]
            for flag in flags if each.param_type_name == "option" else [str(next(positions))]:
                described[name][flag] = facts
    return described


class _Parsed(BaseException):
    pass


def request_of(line):
    """The request that a command line makes, as JSON. No job is run."""

    def keep(request, monitor=None):
        raise _Parsed(request)

    jobs = import_module("texcore.jobs.run")
    run, jobs.run = jobs.run, keep
    try:
        return {"refused": _program().main(line, "texcore", standalone_mode=False)}
    except typer.TyperException:
        return {"refused": 2}
    except _Parsed as parsed:
        return parsed.args[0].model_dump(mode="json")
    finally:
        jobs.run = run


def lost(then, now, where=""):
    """What the nested dictionaries of `then` have and those of `now` lack or have changed. Additions are no loss."""
    if not (isinstance(then, dict) and isinstance(now, dict)):
        return [] if then == now else [f"{where} was {then!r}, and is {now!r}"]
    gone = [f"{where}/{key} is gone" for key in then if key not in now]
    return gone + [loss for key in then if key in now for loss in lost(then[key], now[key], f"{where}/{key}")]


def shape(value):
    """JSON with the name of its type in place of each value. A list stands for its first item."""
    if isinstance(value, dict):
        return {key: shape(item) for key, item in value.items()}
    if isinstance(value, list):
        return {"item": shape(value[0])} if value else {}
    return {bool: "bool", int: "number", float: "number", str: "text", type(None): "null"}[type(value)]
