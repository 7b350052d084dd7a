"""The pages' examples of the server, against a real one."""

import json
import os
import re
import shlex
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from tests.docs import caps
from tests.docs.made import checked_jobs
from tests.docs.pages import each, lines, of_kind, rooted
from tests.docs.shell import output, program
from tests.processes import PATIENCE
from tests.server.running import Server


def fits(real, sample):
    """Whether they are equal, but for a port's number and for what the sample leaves out as "..."."""
    if isinstance(sample, dict):
        return isinstance(real, dict) and real.keys() == sample.keys() and all(fits(real[k], sample[k]) for k in real)
    if isinstance(sample, str) and isinstance(real, str):
        return sample == "..." or re.sub(r":\d+$", "", real) == re.sub(r":\d+$", "", sample)
    return real == sample


def greeting(line):
    """All that the server of that command line prints in its life."""
    name, *arguments = shlex.split(line)
    assert name in ("python", "texcore-server"), f"No test knows how to run: {line}"
    path = sys.executable if name == "python" else Path(sysconfig.get_path("scripts"), name)
    return json.loads(output(path, *arguments, "--exit-with-stdin", stdin=subprocess.DEVNULL))


@pytest.fixture
def server(folder, tmp_path):
    with Server(tmp_path, env=caps.variables()) as running:
        yield running


@each("server")
def test_the_server_starts(snippet):
    assert greeting(snippet.text)["url"].startswith("http://127.0.0.1:")


@each("console")
def test_the_server_prints_what_the_page_shows(snippet):
    command, shown = snippet.text.splitlines()
    assert fits(greeting(command.removeprefix("$ ")), json.loads(shown))


@each("curl")
def test_curl_starts_a_job_and_reads_it(snippet, folder, server):
    program("curl")
    known, answer = {"URL": server.hello["url"], "TOKEN": server.hello["token"]}, None
    for line in lines(rooted(snippet.text, folder)):
        assert line.startswith("curl ") and '"$URL/' in line and "://" not in line, f"Not for this server: {line}"
        answer = json.loads(output(program("bash"), "-uc", line, env=os.environ | known))
        assert "state" in answer, answer
        known["ID"] = answer["id"]
        ended = server.ended(f"/jobs/{answer['id']}")
        assert ended["state"] == "done", ended
    assert checked_jobs() and answer["result"]


def test_routes_exist_and_answer_as_the_pages_show(folder, server):
    job = server.submit("inspect", source=folder / "wall.jpg")
    server.ended(job)
    unknown, answers = server.http.get("/jobs/0/nothing"), []
    for snippet in sorted(of_kind("route"), key=lambda snippet: "shutdown" in snippet.text):
        method, route = snippet.text.replace("/jobs/{id}", job).split()
        answer = server.http.request(method, route)
        answers.append(answer.json())
        # An empty request is refused, and that job has no preview.
        expected = {"POST /jobs": "input", "GET /jobs/{id}/preview": "not_found"}.get(snippet.text)
        assert (answer.json()["error"]["code"] if answer.is_error else None) == expected, snippet
        assert answer.json() != unknown.json(), snippet
    assert server.process.wait(PATIENCE) == 0
    samples = [json.loads(snippet.text) for snippet in of_kind("answer")]
    assert not [sample for sample in samples if not any(fits(answer, sample) for answer in answers)]
