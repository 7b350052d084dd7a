"""The `texcore` command."""

import io
import sys
from typing import Annotated

import typer

import texcore
from texcore.cli.outcome import complain
from texcore.cli.tasks import styles, task_command
from texcore.errors import InputError
from texcore.jobs.requests import REQUESTS


def _version(asked: bool) -> None:
    if asked:
        print(f"texcore {texcore.__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def build(only: str | None = None) -> typer.Typer:
    """With `only` that task's command, which starts sooner."""
    app = typer.Typer(
        add_completion=False, rich_markup_mode="rich", context_settings={"help_option_names": ["--help", "-h"]}
    )
    app.callback(help=texcore.__doc__)(_root)
    for task, kind in REQUESTS.items():
        if only in (None, task):
            app.command(task, help=kind.__doc__)(task_command(kind))
    if only is None:
        from texcore.cli.batch import batch_command

        app.command("batch", help="Make every material of a folder, or every job of a CSV manifest.")(batch_command())
        app.command("styles")(styles)
    return app


def invoke(arguments: list[str]) -> int:
    """Run one command line, and return its exit status."""
    if arguments[:1] == ["--debug"] and len(arguments) > 1:
        arguments = [arguments[1], "--debug", *arguments[2:]]
    app = build(arguments[0] if arguments and arguments[0] in REQUESTS else None)
    try:
        # Given explicitly, arguments are not expanded as wildcards on Windows, where a [ may be part of a name.
        return typer.main.get_command(app).main(arguments or ["--help"], "texcore", standalone_mode=False) or 0
    except typer.TyperException as error:
        message = error.format_message()
        command = f"texcore {arguments[0]}" if arguments[0] in (*REQUESTS, "batch", "styles") else "texcore"
        stop = "" if message.endswith((".", "?")) else "."
        return complain(InputError(f"{message}{stop} See {command} --help."), "--json" in arguments)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # A legacy code page cannot hold every file name.
    sys.exit(invoke(sys.argv[1:]))
