"""How a command ends: its result as JSON or as lines for a person, its one-line error, and its exit status."""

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
from texcore.jobs import results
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


def _facts(facts: dict[str, Any], indent: str = "") -> Iterator[str]:
    for name, value in facts.items():
        if isinstance(value, dict):
            yield f"{indent}{name}:"
            yield from _facts(value, indent + "  ")
        elif isinstance(value, list | tuple):
            yield f"{indent}{name}: {', '.join(map(str, value)) or 'none'}"
        elif value is not None:
            yield f"{indent}{name}: {value}"


def _row(title: str, cells: Iterable[str]) -> str:
    return "".join(f"{cell:26}" for cell in (title, *cells)).rstrip()


def summary(result: results.Result) -> Iterator[str]:
    match result:
        case results.MaterialResult():
            for variant in result.variants:
                yield f"Seed {variant.seed}: {variant.folder}"
            if result.contact_sheet:
                yield f"Contact sheet: {result.contact_sheet}"
            if result.model:
                yield f"Model: {result.model}"
        case results.PrepareResult():
            yield from _facts({"Picture": result.picture, "Mask": result.mask, "Preview": result.preview})
            yield f"Size: {result.size[0]}x{result.size[1]}"
            yield f"Corners: {','.join(f'{value:.1f}' for value in result.corners)}"
        case results.MapsResult() | results.ScanResult():
            yield from _facts(result.maps)
        case results.ModelResult():
            yield f"Model: {result.model} ({result.steps} step{'s' * (result.steps != 1)} in {result.seconds:.0f} s)"
        case results.PictureResult():
            yield f"Picture: {result.picture} ({result.size[0]}x{result.size[1]})"
        case results.StylizeResult(pictures=[picture]):
            yield f"Picture: {picture}"
        case results.StylizeResult(pictures=[first, *_]):
            yield f"{len(result.pictures)} frames: {first.parent}"
        case results.ExportResult():
            yield f"Maps: {result.folder}"
        case results.InspectResult():
            yield from _facts(result.facts)
        case results.DoctorResult():
            yield from _facts({"device": result.device, "versions": result.versions})
            for check in result.checks:
                yield f"{'ok' if check.passed else 'FAILED':6} {check.name}: {check.detail}"
            if result.timings:
                yield _row("Warm", result.timings)
                for work in result.timings["cpu"]:
                    yield _row(work, (figures[work] for figures in result.timings.values()))
