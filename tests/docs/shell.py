"""Running a page's command lines. A program that is not known here fails the test."""

import io
import json
import os
import re
import shlex
import shutil
import socket
import subprocess
import sys
import tomllib
import zipfile
from contextlib import ExitStack, redirect_stdout
from pathlib import Path

import pytest

import texcore
from tests.docs import caps
from tests.docs.made import checked_jobs
from tests.docs.pages import COMMANDS, ROOT, rooted
from tests.processes import PATIENCE, kill_tree, until
from texcore.cli.main import invoke

COVERED = {
    "python demo.py": "tests/test_demo.py",
    "python check.py": ".ci/run",
    "python build_addon.py": "tests/addon/test_build.py",
    "pip install": "tests/test_install.py",
}
"""Commands that take minutes or write into the checkout -> what runs them. Here only their arguments are checked."""


def output(*command, **options):
    ran = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, **options)
    assert ran.returncode == 0, ran.stdout + ran.stderr
    return ran.stdout


def program(name):
    return shutil.which(name) or pytest.skip(f"needs {name}")


def flags_in(text):
    return set(re.findall(r"(?<![\w-])--[a-z][\w-]*", text))


def _covered(start, arguments):
    assert (ROOT / COVERED[start]).is_file()
    if start == "pip install":
        extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
        assert arguments in [["."], *([f".[{extra}]"] for extra in extras)]
    else:
        usage = output(sys.executable, ROOT / start.split()[1], "--help")
        assert flags_in(" ".join(arguments)) <= flags_in(usage)


def _printed(arguments):
    with redirect_stdout(io.StringIO()) as printed:
        assert invoke(arguments) == 0, f"texcore {shlex.join(arguments)}"
    return printed.getvalue()


def _batch(arguments):
    planned = [job["request"] for job in json.loads(_printed([*arguments, "--dry-run", "--json"]))["jobs"]]
    printed, outputs = _printed(arguments), {Path(request["output"]).resolve() for request in planned}
    made = {Path(job["request"]["output"]).resolve() for job in checked_jobs()}
    if "--dry-run" in arguments:
        assert outputs and not made and all(request["output"] in printed for request in planned)
    else:
        assert outputs and outputs <= made
    return printed


def run_texcore(arguments):
    """What it prints, once what it is to make has been found."""
    if arguments[0] == "batch" and "--help" not in arguments:
        return _batch(arguments)
    printed = _printed(arguments)
    if "--help" in arguments:
        assert "Usage" in printed
    elif arguments == ["--version"]:
        assert texcore.__version__ in printed
    elif arguments[0] == "styles":
        assert "starry_night" in printed
    else:
        assert [job["asked"]["task"] for job in checked_jobs()] == arguments[:1]
    return printed


class Shell(ExitStack):
    """The commands of one snippet. What they start lasts until it is closed."""

    def __init__(self, folder, fixture):
        super().__init__()
        self.folder, self.fixture = folder, fixture
        with socket.create_server(("127.0.0.1", 0)) as free:
            self.port = free.getsockname()[1]

    def run(self, line):
        words = shlex.split(rooted(line, self.folder), comments=True)
        assert all(word == "tcp://farm:8786" for word in words if "://" in word), f"No test stands in for: {line}"
        match [f"tcp://127.0.0.1:{self.port}" if "://" in word else word for word in words]:
            case ["texcore", *arguments, "|", "jq", option, query]:
                found = output(program("jq"), option, query, input=run_texcore(arguments)).splitlines()
                assert found and all(Path(path).is_file() for path in found), found
            case ["texcore", *arguments]:
                run_texcore(arguments)
            case ["python", "-m", "texcore", *arguments]:
                printed = output(sys.executable, "-m", "texcore", *arguments, env=os.environ | caps.variables())
                assert checked_jobs() if arguments else all(command in printed for command in COMMANDS)
            case ["dask", "scheduler", *arguments]:
                self._dask("scheduler", *arguments, "--port", str(self.port))
            case ["dask", "worker", *arguments]:
                self._dask("worker", *arguments)
            case ["python", "-m", "pip", "download", *arguments]:
                self._download(arguments)
            case [name, second, *arguments] if f"{name} {second}" in COVERED:
                _covered(f"{name} {second}", arguments)
            case _:
                pytest.fail(f"No test knows how to run: {line}")

    def _dask(self, role, *arguments):
        """Only this machine can reach it. It is ready when its log says so."""
        pytest.importorskip("distributed", reason="needs the cluster extra")
        command = [sys.executable, "-m", "dask", role, *arguments, "--host", "127.0.0.1"]
        command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        env = os.environ | caps.variables() | {"DASK_TEMPORARY_DIRECTORY": str(self.folder)}
        log = self.folder / f"{role}.log"
        process = self.enter_context(subprocess.Popen(command, env=env, stderr=self.enter_context(log.open("wb"))))
        self.callback(kill_tree, process.pid)
        until(lambda: process.poll() is not None or re.search("Scheduler at|Registered to", log.read_text()))
        assert process.poll() is None, log.read_text()

    def _download(self, arguments):
        with zipfile.ZipFile(self.fixture("addon_zip")) as addon:
            (wheel,) = (Path(name) for name in addon.namelist() if name.startswith("backend/"))
            (self.folder / wheel.name).write_bytes(addon.read(wheel.as_posix()))
        output(sys.executable, "-m", "pip", "download", *arguments, env=os.environ | caps.PIP)
        assert (self.folder / "wheels" / wheel.name).is_file()
