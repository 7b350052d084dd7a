"""How a command ends: its output, its one-line error and its exit status."""

import json
import os
import sys
import traceback
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import Any

import typer

from texcore.errors import Cancelled, InputError
from texcore.jobs.failure import Failure

FAILED, REFUSED, INTERRUPTED = 1, 2, 130


def emit(as_json: bool, data: Any, lines: Iterable[str]) -> None:
    for line in [json.dumps(data)] if as_json else lines:
        print(line)


def complain(error: BaseException, as_json: bool) -> int:
    """Print `error`, and return the exit status that it calls for."""
    if isinstance(error, KeyboardInterrupt):
        error = Cancelled("Cancelled.")
    failure = Failure.of(error)
    emit(as_json, {"error": asdict(failure)}, [])
    if isinstance(error, Cancelled):
        print(failure.message, file=sys.stderr)
        return INTERRUPTED
    print(f"Error: {failure.message}", file=sys.stderr)
    return REFUSED if isinstance(error, InputError) else FAILED


@contextmanager
def explaining(as_json: bool, debug: bool) -> Iterator[None]:
    """Turn whatever the block raises into one line and an exit status."""
    with warnings.catch_warnings():
        if not debug:
            warnings.simplefilter("ignore")
            os.environ.setdefault("HF_HUB_VERBOSITY", "error")
        try:
            yield
        except (typer.Exit, BrokenPipeError):
            raise
        except (Exception, KeyboardInterrupt) as error:
            if debug:
                traceback.print_exc()
            raise typer.Exit(complain(error, as_json)) from None
