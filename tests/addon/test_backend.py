"""The client and the launcher, against the real server and against ones that misbehave."""

import os
import socket
import sys
from pathlib import Path

import psutil
import pytest

from blender_addon.core import client, diagnostics
from blender_addon.core.backend import Backend
from blender_addon.core.client import Client
from blender_addon.core.errors import AddonError
from blender_addon.core.launcher import Launch
from blender_addon.core.steps import Activity, finish


@pytest.fixture
def launch(tmp_path):
    return Launch(Path(sys.executable), tmp_path / "logs" / "server.log")


@pytest.fixture
def backend():
    backend = Backend()
    yield backend
    finish(backend.close_and_wait())


@pytest.fixture
def listener():
    with socket.create_server(("127.0.0.1", 0)) as listening:
        yield listening


def stand_in(tmp_path, code):
    path = tmp_path / "python"
    path.write_text(f"#!{sys.executable}\nimport sys\n{code}\n")
    path.chmod(0o755)
    return Launch(path, tmp_path / "server.log")


def test_the_hosts_environment_does_not_reach_the_backend(backend, launch, listener, tmp_path, monkeypatch):
    for name in ("http_proxy", "HTTP_PROXY", "all_proxy"):
        monkeypatch.setenv(name, f"http://127.0.0.1:{listener.getsockname()[1]}")
    for name in ("no_proxy", "NO_PROXY"):
        monkeypatch.delenv(name, raising=False)
    for clash in ("numpy", "fastapi"):
        (tmp_path / f"{clash}.py").write_text("raise ImportError('the host has its own')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path))
    monkeypatch.setenv("PYTHONHOME", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    connection = finish(backend.connect(launch), 60)
    assert finish(backend.call(connection, "GET", "/status"))["worker"] == "stopped"
    listener.setblocking(False)
    with pytest.raises(BlockingIOError):
        listener.accept()
    assert connection.token not in " ".join(psutil.Process(backend.server.process.pid).cmdline()) + repr(connection)

    with pytest.raises(AddonError, match="Wrong size"):
        finish(backend.run(launch, {"task": "material", "source": "/a", "output": "/b", "size": 2}, Activity()))
    monkeypatch.setattr(client, "PROTOCOL", 2)
    with pytest.raises(AddonError, match="add-on speaks protocol 2 and the backend protocol 1"):
        finish(connection.call("GET", "/status"))


def test_a_dead_backend_ends_the_job_and_the_next_one_works(backend, launch, gravel_photo):
    request, activity = {"task": "inspect", "source": str(gravel_photo)}, Activity()
    connection = finish(backend.connect(launch), 60)
    steps = backend.run(launch, request, activity)
    while not finish(connection.call("GET", "/jobs")):
        next(steps)
    backend.server.process.kill()
    with pytest.raises(AddonError, match="Try again") as failure:
        finish(steps, 60)
    assert failure.value.code == "lost"
    assert finish(backend.run(launch, request, Activity()), 60)["facts"]


def test_a_backend_that_hangs_holds_nothing_up(listener):
    steps = Client(listener.getsockname()[1], "token", timeout=0.3).call("GET", "/status")
    assert next(steps) is None
    with pytest.raises(AddonError, match="does not answer"):
        finish(steps, 30)


@pytest.mark.parametrize(
    "answer", [b"", b"HTTP/1.1 200 OK\r\nContent-Length: 99\r\n\r\n{", b"HTTP/1.1 500 X\r\n\r\n[]"]
)
def test_half_an_answer(listener, answer):
    steps = Client(listener.getsockname()[1], "token").call("GET", "/status")
    next(steps)
    with listener.accept()[0] as link:
        link.recv(4096)
        link.sendall(answer)
    with pytest.raises(AddonError, match="broke off"):
        finish(steps, 30)


@pytest.mark.skipif(os.name == "nt", reason="the stand-in is a script")
@pytest.mark.parametrize(
    ("code", "words"),
    [
        ("""print('{"url": "http://127.0.0.1:1", "token": "t", "protocol": 7}')""", "backend protocol 7"),
        ("sys.exit('No module named texcore_server')", "did not start: No module named texcore_server. Repair"),
    ],
)
def test_the_wrong_python(backend, tmp_path, code, words):
    with pytest.raises(AddonError, match=words):
        finish(backend.connect(stand_in(tmp_path, code)), 30)
    assert backend.server is None


def test_a_missing_python(backend, tmp_path):
    with pytest.raises(AddonError, match="Cannot run"):
        finish(backend.connect(Launch(tmp_path / "nothing", tmp_path / "server.log")))


def test_diagnostics_keep_secrets(tmp_path):
    (tmp_path / "a.log").write_text(f"Bearer s3cret from https://me:pa55@mirror.example/simple in {Path.home()}/x")
    report = diagnostics.compose({"Blender": "4.5"}, [tmp_path / "a.log", tmp_path / "none.log"], ["s3cret", ""])
    assert report.endswith("Bearer (hidden) from https://(hidden)@mirror.example/simple in ~/x")
    assert report.startswith("Blender: 4.5")
