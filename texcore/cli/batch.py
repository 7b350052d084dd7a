"""The `batch` command."""

import logging
import sys
from collections import Counter
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import Any

import typer

from texcore.cli import options
from texcore.cli.display import watching
from texcore.cli.output import FAILED, emit, explaining
from texcore.jobs.batches.batch import run_batch
from texcore.jobs.batches.item import Outcome
from texcore.jobs.batches.plan import Item, plan
from texcore.jobs.failure import Failure
from texcore.jobs.fields import changed_values
from texcore.jobs.requests import MaterialRequest
from texcore.progress import Note

_PER_JOB = ("source", "output", "name", "model", "train_more")
_OWN = [
    options.parameter(
        "source", str, typer.Argument(..., metavar="SOURCE", help="A folder or a zip of examples, or a CSV manifest.")
    ),
    options.parameter(
        "output", str, typer.Option(..., "--output", "-o", metavar="PATH", help="The folder that gets every result.")
    ),
    options.parameter(
        "scheduler",
        str | None,
        typer.Option(None, "--scheduler", metavar="ADDRESS", help="Run the jobs on this Dask scheduler's workers."),
    ),
    options.parameter(
        "threads",
        int | None,
        typer.Option(
            None, "--threads", metavar="N", min=1, max=1024, help="CPU threads for a job. By default one a core."
        ),
    ),
    options.parameter("dry_run", bool, typer.Option(False, "--dry-run", help="List the jobs, and run none.")),
]


def _list(items: list[Item], as_json: bool) -> bool:
    jobs, lines = [], []
    for item in items:
        if isinstance(item.request, Failure):
            jobs.append({"label": item.label, "error": asdict(item.request)})
            lines.append(f"Error in {item.label}: {item.request.message}")
        else:
            request = {"task": item.request.task} | changed_values(item.request)
            jobs.append({"label": item.label, "request": request})
            lines.append(" ".join(f"{name}={value}" for name, value in request.items()))
    emit(as_json, {"jobs": jobs}, lines)
    return not any("error" in job for job in jobs)


def _conclude(outcomes: list[Outcome], as_json: bool) -> bool:
    for outcome in outcomes:
        if outcome.error:
            print(f"Error in {outcome.label}: {outcome.error.message}", file=sys.stderr)
    counted = Counter(outcome.state for outcome in outcomes)
    totals = {state: counted[state] for state in ("done", "skipped", "failed")}
    jobs = [outcome.model_dump(mode="json") for outcome in outcomes]
    emit(as_json, {**totals, "jobs": jobs}, [", ".join(f"{count} {state}" for state, count in totals.items())])
    return not counted["failed"]


def batch_command() -> Callable[..., None]:
    def command(
        source: str,
        output: str,
        scheduler: str | None,
        threads: int | None,
        dry_run: bool,
        as_json: bool,
        quiet: bool,
        debug: bool,
        **given: Any,
    ) -> None:
        def on_outcome(outcome: Outcome) -> None:
            for note in (*map(Note, outcome.notes, outcome.note_kinds), Note(outcome.state)):
                monitor.on_note(note.prefixed(outcome.label))

        if scheduler and not debug:
            logging.disable()  # Dask logs a traceback for each lost connection.
        with explaining(as_json, debug):
            # A material whose training was cut short would count as finished, so Ctrl-C only cancels.
            with watching(quiet, may_stop=False) as monitor:
                items = plan(Path(source), Path(output), options.values(MaterialRequest, given), monitor.note)
                outcomes = [] if dry_run else run_batch(items, Path(output), monitor, on_outcome, scheduler, threads)
            passed = _list(items, as_json) if dry_run else _conclude(outcomes, as_json)
        if not passed:
            raise typer.Exit(FAILED)

    return options.declare(command, [*_OWN, *options.parameters(MaterialRequest, _PER_JOB), *options.SWITCHES])
