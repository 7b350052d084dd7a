"""Killing the worker, the server and the program that started it."""

import os
import re
import socket
import subprocess
import sys
from contextlib import closing

import psutil
import pytest
from texcore_server.supervisor import Supervisor

from tests.processes import PATIENCE, gone, until
from tests.server.running import Server
from texcore.networks.model_info import read_info


def resumed_step(job):
    return next((int(found[1]) for note in job["notes"] if (found := re.search(r"Resumed.* step (\d+)", note))), 0)


def test_training_survives_the_death_of_the_worker_and_then_of_the_server(gravel_photo, tmp_path):
    model = tmp_path / "out" / "m.safetensors"
    model.parent.mkdir()
    model.write_bytes(b"an earlier result")
    request = {"source": gravel_photo, "output": model, "steps": 100_000}

    def past(step):  # A step is reported before its checkpoint is written.
        return lambda job: job["stage"] == "Training" and job["fraction"] * request["steps"] > step + 1.5

    with Server(tmp_path) as server:
        route = server.submit("train", **request)
        queued = server.submit("inspect", source=gravel_photo)
        server.when(route, past(0))
        server.worker().kill()
        error = server.ended(route)["error"]
        assert error["code"] == "worker" and "Run the job again" in error["message"]
        assert server.ended(queued)["state"] == "done"

        route = server.submit("train", **request)
        first = resumed_step(server.when(route, resumed_step))
        server.when(route, past(first))
        worker = server.worker()
        server.process.kill()
        until(lambda: gone(worker))
        assert not server.scratch_folders()
    assert model.read_bytes() == b"an earlier result"
    assert sorted(path.suffix for path in model.parent.iterdir()) == [".checkpoint", ".safetensors"]

    with Server(tmp_path) as server:
        route = server.submit("train", **request)
        second = resumed_step(server.when(route, resumed_step))
        server.post(f"{route}/stop")
        assert server.ended(route)["state"] == "done"
    assert read_info(model).steps >= second > first
    assert list(model.parent.iterdir()) == [model]


@pytest.mark.parametrize("way", ["parent killed", "stdin closed", "shutdown", "terminated"])
def test_the_server_leaves_nothing_behind(gravel_photo, tmp_path, way):
    if way == "terminated" and os.name == "nt":
        pytest.skip("Windows has no SIGTERM")
    with (
        subprocess.Popen([sys.executable, "-c", "import sys; sys.stdin.read()"], stdin=subprocess.PIPE) as parent,
        Server(tmp_path, "--parent-pid", parent.pid) as server,
    ):
        route = server.submit("train", source=gravel_photo, output=tmp_path / "m.safetensors", seconds=600)
        if way == "parent killed":
            server.when(route, lambda job: job["stage"] == "Training")
        worker = server.worker()
        assert server.scratch_folders()
        {
            "parent killed": parent.kill,
            "stdin closed": server.process.stdin.close,
            "shutdown": lambda: server.post("/shutdown"),
            "terminated": server.process.terminate,
        }[way]()
        assert server.process.wait(PATIENCE) == 0
        assert gone(worker) and not server.scratch_folders()
        assert not server.process.stdout.read() and "Traceback" not in server.log.read_text()


def test_the_next_server_removes_a_killed_ones_scratch_folder_but_not_a_living_ones(tmp_path):
    with Server(tmp_path) as killed, Server(tmp_path) as living:
        before = set(living.scratch_folders())
        killed.process.kill()
        killed.process.wait()
        with Server(tmp_path):
            assert (len(before), len(before & set(living.scratch_folders()))) == (2, 1)


def test_an_idle_worker_is_released_in_time_or_when_asked(tmp_path):
    with Server(tmp_path, "--idle-seconds", 0.2) as server:
        assert server.get("/status") | {"version": 0} == {
            "protocol": 1,
            "version": 0,
            "worker": "stopped",
            "device": None,
            "queued": 0,
        }
        assert server.post("/worker/start")["worker"] == "starting"
        worker = server.worker()
        assert server.post("/worker/release") == {"released": True} and gone(worker)
        assert server.post("/worker/release") == {"released": False}
        server.post("/worker/start")
        worker = server.worker()
        until(lambda: gone(worker))
        status = server.get("/status")
        assert status["worker"] == "stopped" and status["device"]


def test_cancel_kills_a_worker_that_does_not_answer(gravel_photo, tmp_path):
    others = set(psutil.Process().children(recursive=True))
    with closing(Supervisor(tmp_path, idle_seconds=0, cancel_seconds=0.2)) as supervisor:
        supervisor.warm_up()
        until(lambda: supervisor.status()["worker"] == "idle")
        workers = set(psutil.Process().children(recursive=True)) - others
        for worker in workers:
            worker.suspend()
        # Longer than a pipe's buffer, so that sending it would block.
        job = supervisor.submit({"task": "inspect", "source": str(gravel_photo) + "x" * 500_000})
        supervisor.cancel(job["id"])
        until(lambda: supervisor.job(job["id"])["state"] == "cancelled")
        until(lambda: all(map(gone, workers)))


@pytest.mark.parametrize(
    ("torch", "cause"),
    [("raise ImportError('libtorch is missing')", "libtorch is missing"), ("import os; os._exit(7)", "status 7")],
)
def test_a_broken_installation_fails_each_job_with_the_reason(tmp_path, torch, cause):
    (tmp_path / "torch.py").write_text(torch)
    with Server(tmp_path, env={"PYTHONPATH": str(tmp_path)}) as server:
        for route in [server.submit("doctor"), server.submit("doctor")]:
            assert cause in server.ended(route)["error"]["message"]
        until(lambda: server.get("/status")["worker"] == "stopped")


def test_a_port_in_use_is_one_line():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        command = [sys.executable, "-m", "texcore_server", "--port", str(taken.getsockname()[1])]
        process = subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE, check=False)
    assert process.returncode == 1 and re.fullmatch(r"Error: Cannot listen.*--port 0.*\n", process.stderr)


def test_a_job_whose_worker_crashes_on_a_gpu_goes_on_with_the_cpu(gravel_photo, tmp_path, monkeypatch):
    monkeypatch.setenv("TEXCORE_CHECKPOINT_SECONDS", "0")
    with closing(Supervisor(tmp_path, 0)) as supervisor:
        request = {"task": "train", "source": str(gravel_photo), "output": str(tmp_path / "m.safetensors")}
        job = supervisor.submit(request | {"seconds": 600})["id"]
        until(lambda: list(tmp_path.glob(".m.checkpoint")))
        supervisor._jobs.find(job).on_gpu = True
        psutil.Process(supervisor._pid).kill()
        until(lambda: len(supervisor.job(job)["notes"]) > 1 or supervisor.job(job)["error"])
        supervisor.stop(job)
        until(lambda: supervisor.job(job)["state"] not in ("queued", "running"))
        notes = " ".join(supervisor.job(job)["result"]["notes"])
    assert "crashed on the GPU" in notes and "Resumed" in notes
