import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
import typer

from texcore.cli.main import build, invoke
from texcore.jobs.requests import REQUESTS
from texcore.jobs.results import Result


@pytest.fixture
def request_of(monkeypatch, tmp_path):
    """The request that a command line makes."""
    monkeypatch.chdir(tmp_path)
    Path("in").touch()
    seen = []
    monkeypatch.setattr("texcore.jobs.run.run", lambda request, monitor: seen.append(request) or Result())

    def parse(line, *more):
        assert invoke([*line.split(), *more]) == 0
        return seen.pop()

    return parse


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (
            "material in -o out --size 1920X1080 --seconds 5 --seeds 1-3,9 --draft",
            {"size": (1920, 1080), "seconds": 5, "seeds": [1, 2, 3, 9], "draft": True},
        ),
        ("material in -o out --seeds 4 --seeds 7 --scale fit", {"seeds": [4, 7], "scale": "fit"}),
        ("material in -o out --scale 0.5 --no-lattice", {"scale": 0.5, "lattice": False}),
        ("material in -o out --corners 0,0,9,0,9,9,0,9", {"corners": [0, 0, 9, 0, 9, 9, 0, 9]}),
        (
            "train in -o out --seconds 2 --seed 0 --network V2 --descriptor vgg19",
            {"seconds": 2, "seed": 0, "network": "v2", "descriptor": "vgg19"},
        ),
        ("generate in -o out --size 2k --seed 3 --no-detail", {"size": (2048, 2048), "seed": 3, "detail": False}),
        ("train-style in -o out --seconds 9 --content shots", {"seconds": 9, "content": Path("shots")}),
        ("stylize m in -o out --no-temporal", {"style": "m", "temporal": False}),
        (
            "optimize in -o out --method mdan --size 64 --content c --init i",
            {"method": "mdan", "size": (64, 64), "content": Path("c"), "init": Path("i")},
        ),
    ],
)
def test_a_command_line_sets_what_it_names_and_nothing_else(request_of, line, expected):
    request = request_of(line)
    assert request.model_dump(exclude_unset=True) == {"source": Path("in"), "output": Path("out"), **expected}


def test_names_may_hold_commas_and_spaces(request_of):
    request = request_of(
        "stylize m in -o out --object Cube --material Red --object-style Ball=great_wave",
        *("--object", "Chair, left", "--pass", "Diffuse Color"),
    )
    assert (request.objects, request.materials) == (["Cube", "Chair, left"], ["Red"])
    assert (request.object_styles, request.colour_pass) == ({"Ball": "great_wave"}, "Diffuse Color")


@pytest.mark.parametrize("task", REQUESTS)
def test_every_field_can_be_typed_and_has_help(task):
    parameters = {parameter.name: parameter for parameter in typer.main.get_command(build()).commands[task].params}
    assert "live" not in parameters
    for name in REQUESTS[task].model_fields.keys() - {"task", "live"}:
        assert parameters[name].help


def test_help_shows_the_requests_defaults_and_ranges(capsys, monkeypatch):
    monkeypatch.setattr("typer.rich_utils.MAX_WIDTH", 300)
    assert invoke(["material", "--help"]) == 0
    text = re.sub(r"\x1b\[[0-9;]*m", "", capsys.readouterr().out)
    assert re.search(r"--size .*1024x1024", text)
    assert re.search(r"--roughness .*0 to 1\b.*0\.7", text)
    assert "Derived maps" in text


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("material in -o out --size 900000x900000", "too large"),
        ("material in -o out --seeds 1-99999", "seeds"),
        ("material in -o out --seconds nan", "seconds"),
        ("material [red]no[/].png -o out", "[red]no[/].png does not exist"),
        ("material in", "--output"),
        ("material in -o out --sise 3", "--sise"),
        ("stylize m in -o out --object-style Cube", "Cube=great_wave"),
        ("batch in -o out --size 3", "too small"),
        ("paint", "paint"),
    ],
)
def test_a_refusal_is_one_line(request_of, capsys, line, cause):
    assert invoke(line.split()) == 2
    out, err = capsys.readouterr()
    assert not out and err.count("\n") == 1 and cause in err
    assert invoke([*line.split(), "--json"]) == 2
    assert cause in json.loads(capsys.readouterr().out)["error"]["message"]
    assert not Path("out").exists()


def test_only_debug_shows_a_traceback(monkeypatch, capsys):
    monkeypatch.setattr("texcore.jobs.run.run", lambda request, monitor: 1 / 0)
    assert invoke(["doctor"]) == 1
    assert re.fullmatch(r"Error: Unexpected ZeroDivisionError.*\n", capsys.readouterr().err)
    for line in (["doctor", "--debug"], ["--debug", "doctor"]):
        assert invoke(line) == 1
        assert "Traceback" in capsys.readouterr().err


def test_help_and_refusals_load_nothing_heavy():
    script = """
import sys
from texcore.cli.main import invoke
lines = ["--help", "material --help", "styles", "material no.png -o x", "generate m -o x --size 1", "batch no.csv -o x"]
assert [invoke(line.split()) for line in lines] == [0, 0, 0, 2, 2, 2]
assert not {"torch", "scipy", "numba"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)


def test_the_manual_shows_only_options_that_exist():
    commands = typer.main.get_command(build()).commands.values()
    known = {flag for command in commands for each in command.params for flag in (*each.opts, *each.secondary_opts)}
    manual = (Path(__file__).parents[2] / "docs/manual/cli.md").read_text(encoding="utf-8")
    assert set(re.findall(r"(?<![-\w])--[a-z][-a-z]*", manual)) - known == {"--help", "--version"}
