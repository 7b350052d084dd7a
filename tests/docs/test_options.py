"""Each option that the prose names is one of the real parser's, which takes the value that the prose gives it."""

import re
import shlex
import sys
from functools import cache

import pytest
import typer

from tests.docs.pages import COMMANDS, SNIPPETS
from tests.docs.shell import flags_in, output
from texcore.cli.main import build

OTHER_PROGRAMS = {"server.md": ["texcore_server"], "addon.md": ["pip", "download"], "batch.md": ["dask", "worker"]}
"""Pages that also name the options of another module."""


@cache
def parser():
    return typer.main.get_command(build())


@cache
def other_flags(page):
    if page not in OTHER_PROGRAMS:
        return set()
    pytest.importorskip(OTHER_PROGRAMS[page][0])
    return flags_in(output(sys.executable, "-m", *OTHER_PROGRAMS[page], "--help"))


def has(command, flag):
    options = parser().commands[command].params
    return flag == "--help" or any(flag in (*option.opts, *option.secondary_opts) for option in options)


def accepts(command, flag, value):
    needed = [one for one in parser().commands[command].params if one.required]
    words = [word for one in needed for word in (["-o", "out"] if "-o" in one.opts else ["photos"])]
    words += ["--dry-run"] * (command == "batch")
    try:
        return not parser().main([command, *words, flag, value], standalone_mode=False)
    except typer.TyperException:
        return False


def is_right(snippet):
    words = shlex.split(snippet.text)
    commands = [words.pop(0)] if words[0] in COMMANDS else COMMANDS
    for flag, following in zip(words, [*words[1:], "--"], strict=True):
        if not re.match(r"--?[a-z]", flag):
            continue
        owners = [command for command in commands if has(command, flag)]
        if not owners and flag in other_flags(snippet.page.name):
            continue
        is_placeholder = re.fullmatch(r"[A-Z][A-Zx,=]*(\.\w+)?", following)
        values = [] if following.startswith("--") or is_placeholder else following.split("|")
        if not any(all(accepts(command, flag, value) for value in values) for command in owners):
            return False
    return True


OPTIONS = [snippet for snippet in SNIPPETS if snippet.kind == "option"]


@pytest.mark.parametrize("page", dict.fromkeys(snippet.page for snippet in OPTIONS), ids=lambda page: page.name)
def test_named_options_exist_and_take_their_values(page, folder, monkeypatch):
    def validated(request, monitor):
        raise typer.Exit

    monkeypatch.setattr("texcore.jobs.run.run", validated)
    assert not [str(snippet) for snippet in OPTIONS if snippet.page == page and not is_right(snippet)]
