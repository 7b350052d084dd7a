"""The pages' shell commands and manifests, through the real command line."""

import csv
import itertools
import re
import shutil
from pathlib import Path

import pytest

from tests.docs.inputs import PLACEHOLDERS
from tests.docs.made import checked_jobs
from tests.docs.pages import COMMANDS, each, first, lines
from tests.docs.shell import Shell
from texcore.cli.main import invoke
from texcore.values import parse_seeds, parse_size


def with_files(words):
    filled = []
    for word in words:
        keys = [*(f"{earlier} {word}" for earlier in filled), word]
        filled.append(next((PLACEHOLDERS[key] for key in keys if key in PLACEHOLDERS), word))
    return filled


def filled_in(text):
    """The command lines that inline code stands for: one for each of `A|B`, and `[--flag]` with the flag."""
    words = re.sub(r"\[(--[^]]*)\]", r"\1", text).split()
    words = ["texcore", *words] if words[0] in COMMANDS else words
    if words[0] != "texcore":
        return [text]
    if len(words) == 2 and words[1] in set(COMMANDS) - {"doctor", "styles"}:  # Only its name.
        words.append("--help")
    choices = [COMMANDS if word == "COMMAND" else re.split(r"\b\|\b", word) for word in words]
    return [" ".join(with_files(chosen)) for chosen in itertools.product(*choices)]


@each("shell")
def test_commands_make_what_they_name(snippet, folder, request, wall_model):
    if not snippet.language:
        shutil.copy(wall_model, folder)
    with Shell(folder, request.getfixturevalue) as shell:
        for line in lines(snippet.text) if snippet.language else filled_in(snippet.text):
            shell.run(line)
            if not snippet.language:  # Or a batch would skip what the last one made.
                shutil.rmtree(PLACEHOLDERS["DIR"], ignore_errors=True)


@pytest.mark.parametrize("page", ["materials.md", "maps.md"])
def test_the_files_that_a_page_lists_are_written(page, folder, request):
    block = first(page, "shell")
    with Shell(folder, request.getfixturevalue) as shell:
        shell.run(block.text)
    opening = re.search(r"(?s)This writes(:\n\n)?.*?\n\n", block.page.read_text(encoding="utf-8")).group()
    listed = re.findall(r"`(.*?)`", re.sub(r"(may add|also gets).*", "", opening))
    named = {f"*{name}.png" if name.startswith("_") else name.rstrip("/") for name in listed}
    assert named and not [name for name in named if not any(folder.rglob(name))]


@each("manifest")
def test_each_row_of_a_manifest_is_a_job_with_its_cells(snippet, folder):
    Path("sample.csv").write_text(snippet.text, encoding="utf-8")
    assert invoke(["batch", "sample.csv", "-o", "results"]) == 0
    jobs, rows = [job["asked"] for job in checked_jobs()], list(csv.DictReader(snippet.text.splitlines()))
    readers = {
        "size": lambda text: ("size", list(parse_size(text))),
        "seeds": lambda text: ("seeds", list(parse_seeds(text))),
        "seconds": lambda text: ("seconds", float(text)),
        "style": lambda text: ("style", text),
        "object": lambda text: ("objects", text.split("; ")),
    }
    assert rows
    for row in rows:
        source, name = Path(row.pop("source")), row.pop("name")
        place = folder / "results" / (name or source.stem)
        own = [job for job in jobs if Path(job["output"]).resolve().is_relative_to(place)]
        assert own[-1]["task"] == ("stylize" if row.get("style") else "material")
        for column, text in row.items():
            if text:
                field, value = readers[column](text)
                assert value in [job.get(field) for job in own], column
