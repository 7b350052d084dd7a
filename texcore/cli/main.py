"""The `texcore` command: a subcommand for each request, `batch` and `styles`."""

import io
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer

import texcore
from texcore.cli import options
from texcore.cli.display import watching
from texcore.cli.output import FAILED, complain, emit, explaining, summary
from texcore.errors import InputError
from texcore.jobs.requests import REQUESTS, DoctorRequest, InspectRequest, Request
from texcore.jobs.results import DoctorResult
from texcore.stylization.ready import list_styles


def task_command(kind: type[Request]) -> Callable[..., None]:
    def command(as_json: bool, quiet: bool, debug: bool, **given: Any) -> None:
        with explaining(as_json, debug):
            request = kind.checked(**options.values(kind, given))
            # A mistyped path is the commonest refusal, and should not wait for torch to load.
            if not isinstance(request, DoctorRequest | InspectRequest) and not request.source.exists():
                raise InputError(f"{request.source} does not exist. Check the path.")
            with watching(quiet) as monitor:
                from texcore.jobs.run import run

                result = run(request, monitor)
            emit(as_json, result.model_dump(mode="json"), summary(result))
        if isinstance(result, DoctorResult) and not all(check.passed for check in result.checks):
            raise typer.Exit(FAILED)

    return options.declare(command, [*options.parameters(kind), *options.SWITCHES])


def styles(
    as_json: Annotated[bool, typer.Option("--json", help="Print the list as one line of JSON.")] = False,
) -> None:
    """List the ready styles, which stylize takes by name."""
    listed = list_styles()
    emit(as_json, listed, (f"{style['name']:18} {style['title']}. {style['credit']}" for style in listed))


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
