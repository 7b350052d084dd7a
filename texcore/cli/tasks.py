"""The commands that run one request, and the list of ready styles."""

from collections.abc import Callable
from typing import Annotated, Any

import typer

from texcore.cli import options
from texcore.cli.interrupt import watching
from texcore.cli.outcome import FAILED, emit, explaining
from texcore.cli.summary import summary
from texcore.errors import InputError
from texcore.jobs.requests import DoctorRequest, InspectRequest, Request
from texcore.jobs.results import DoctorResult
from texcore.jobs.styles import list_styles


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
