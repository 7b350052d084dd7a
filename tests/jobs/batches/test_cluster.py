import json
import os
import shutil
import socket
import subprocess
import sys
from contextlib import ExitStack, contextmanager

import pytest
from PIL import Image
from skimage import data

from tests.processes import PATIENCE, TEXCORE, kill_tree, texcore, until
from texcore.cli.main import invoke

distributed = pytest.importorskip("distributed", reason="needs the cluster extra")


@contextmanager
def started(*command, **options):
    with subprocess.Popen(list(map(str, command)), **options) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                kill_tree(process.pid)


def pictures(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("[!.]*.png")}


def test_two_workers_one_killed_midway_make_the_files_of_a_local_run(one_step_style, tmp_path):
    for number, name in enumerate(("gravel", "grass", "brick")):
        Image.fromarray(getattr(data, name)()[:128, :128]).save(tmp_path / f"{name}.png")
        (tmp_path / "shot").mkdir(exist_ok=True)
        Image.fromarray(data.astronaut()[:64, number : 96 + number]).save(tmp_path / "shot" / f"{number}.png")
    (tmp_path / "jobs.csv").write_text(f"source,style\ngravel.png,\ngrass.png,\nbrick.png,\nshot,{one_step_style}\n")
    # One thread each, since both workers share this machine's cores.
    options = ["batch", tmp_path / "jobs.csv", "--steps", 3, "--seeds", "1-2", "--size", 64, "--threads", 1, "--json"]
    env = os.environ | {"TEXCORE_CHECKPOINT_SECONDS": "0", "DASK_TEMPORARY_DIRECTORY": str(tmp_path)}
    farm = tmp_path / "farm"

    with ExitStack() as stack:
        cluster = distributed.LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0")
        address = stack.enter_context(cluster).scheduler_address
        client = stack.enter_context(distributed.Client(address))
        command = [sys.executable, "-m", "dask", "worker", address, "--host", "127.0.0.1", "--nthreads", 1]
        command += ["--memory-limit", 0, "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        workers = {name: stack.enter_context(started(*command, "--name", name, env=env)) for name in ("one", "two")}
        client.wait_for_workers(2, timeout=PATIENCE)
        batch = stack.enter_context(
            started(*TEXCORE, *options, "-o", farm, "--scheduler", address, stdout=subprocess.PIPE)
        )

        until(lambda: batch.poll() is not None or [*farm.glob("*/.*.checkpoint"), *farm.glob("*/*.safetensors")])
        busy = next(worker for worker, tasks in client.processing().items() if tasks)
        kill_tree(workers[client.scheduler_info()["workers"][busy]["name"]].pid)
        report = json.loads(batch.communicate(timeout=PATIENCE)[0])
        assert len(client.nthreads()) == 1

    assert (batch.returncode, report["done"], report["failed"]) == (0, 4, 0), report
    assert texcore(*options, "-o", tmp_path / "here").returncode == 0
    expected = pictures(tmp_path / "here")
    assert sum(path.name.endswith("_basecolor.png") for path in expected) == 6
    assert pictures(farm) == expected


def test_a_worker_that_cannot_load_texcore_is_set_aside_and_fails_no_job(capsys, gravel_photo, tmp_path):
    for folder in ("photos", "damaged"):
        (tmp_path / folder).mkdir()
    for number in range(4):
        shutil.copy(gravel_photo, tmp_path / "photos" / f"{number}.png")
    (tmp_path / "damaged" / "texcore.py").write_text("raise ImportError('half a package')")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path}
    with distributed.LocalCluster(n_workers=1, processes=False, protocol="tcp://", **local) as cluster:
        address = cluster.scheduler_address
        command = [sys.executable, "-m", "dask", "worker", address, "--host", "127.0.0.1", "--no-nanny"]
        command += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        with started(*command, cwd=tmp_path / "damaged"):
            cluster.wait_for_workers(2, timeout=PATIENCE)
            options = ["--draft", "--size", "32", "--threads", "1", "--scheduler", address, "--json"]
            assert invoke(["batch", str(tmp_path / "photos"), "-o", str(tmp_path / "out"), *options]) == 0
    said = capsys.readouterr()
    assert json.loads(said.out)["done"] == 4 and said.err.count("is set aside") == 1


def test_a_scheduler_that_does_not_answer_is_one_line(capsys, monkeypatch, gravel_photo, tmp_path):
    monkeypatch.setattr("texcore.jobs.batches.cluster.CONNECT_SECONDS", 0.5)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        assert invoke(["batch", str(gravel_photo.parent), "-o", str(tmp_path), "--scheduler", address]) == 2
    error = capsys.readouterr().err
    assert error.count("\n") == 1 and address in error
