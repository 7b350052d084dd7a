"""The real installer, venv and pip, with tiny wheels in place of PyTorch and the backend, and indexes on disk."""

import os
import socket
import sys
import threading
import time
import zipfile
from dataclasses import replace
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest

from blender_addon.core.environment import Environment, State, mark_in_use, packages_of, read_json, write_json
from blender_addon.core.errors import AddonError, Cancelled
from blender_addon.core.installer import Installer
from blender_addon.core.lock import Lock
from blender_addon.core.setup import Plan, carry_out
from blender_addon.core.setup_commands import Commands, Outcome
from blender_addon.core.steps import Activity, finish

DOCTOR = """import json, os, sys, time, torch
time.sleep(float(os.environ.get("DOCTOR_SECONDS", 0)))
device = "CPU %s" if "cpu" in sys.argv else os.environ.get("DOCTOR_DEVICE", "CPU %s")
passed = not device.startswith(os.environ.get("DOCTOR_FAILS", "nothing"))
print(json.dumps({"device": device, "checks": [{"name": "Training", "passed": passed, "detail": "NaN"}]}))
sys.exit(not passed)
"""


def make_wheel(folder, name, main="", requires="", version="1.0"):
    path, info = folder / f"{name}-{version}-py3-none-any.whl", f"{name}-{version}.dist-info"
    folder.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(path, "w") as wheel:
        wheel.writestr(f"{name}/__init__.py", "")
        wheel.writestr(f"{name}/__main__.py", main)
        wheel.writestr(f"{info}/METADATA", f"Metadata-Version: 2.1\nName: {name}\nVersion: {version}\n{requires}")
        wheel.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
        wheel.writestr(f"{info}/RECORD", "")
    return path


def backend_wheel(tmp_path, word):
    return make_wheel(tmp_path / word, "texcore", DOCTOR % (word, word), "Requires-Dist: torch\n")


@pytest.fixture
def environment(tmp_path):
    return Environment(tmp_path / "données 100% [x]")


@pytest.fixture
def plan(tmp_path, environment, monkeypatch):
    for name in [name for name in os.environ if name.startswith("PIP_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
    monkeypatch.setenv("PIP_INDEX_URL", (tmp_path / "index").as_uri())
    monkeypatch.setenv("PIP_TARGET", str(tmp_path / "the host's packages"))
    for name in ("torch", "torchvision"):
        make_wheel(tmp_path / "my wheels", name)
        wheel = make_wheel(tmp_path / "index" / name, name)
        wheel.with_name("index.html").write_text(f'<a href="{wheel.name}">{wheel.name}</a>')
    return Plan("install", str(environment.root), str(backend_wheel(tmp_path, "old")), gigabytes=0.01)


def run(plan, activity=None):
    finish(carry_out(plan, Path(sys.executable), activity or Activity()), 600)


def test_interrupt_go_on_update_and_remove(plan, environment, tmp_path, monkeypatch):
    plan, wheel = replace(plan, wheels=str(tmp_path / "my wheels")), Path(plan.wheel)
    assert environment.state(wheel) is State.MISSING

    with monkeypatch.context() as patch:
        patch.setenv("DOCTOR_SECONDS", "600")
        activity = Activity()
        with pytest.raises(Cancelled):
            for _ in carry_out(plan, Path(sys.executable), activity):
                if activity.stage == "Checking the device" and not activity.cancel:
                    assert environment.state(wheel) is State.INSTALLING
                    activity.cancel = True
                time.sleep(0.02)
    assert environment.state(wheel) is State.INCOMPLETE

    next(environment.venv.rglob("torch/__init__.py")).write_text("half a fi")
    run(plan)
    assert environment.state(wheel) is State.READY
    assert read_json(environment.install_record)["device"] == "CPU old"
    assert not environment.cache.exists() and not (tmp_path / "the host's packages").exists()

    newer = backend_wheel(tmp_path, "new")
    assert environment.state(newer) is State.OUTDATED
    (packages_of(first := environment.venv) / "kept").touch()
    with zipfile.ZipFile(make_wheel(tmp_path / "superseded", "pi_heif")) as superseded:
        superseded.extractall(packages_of(first))
        (packages_of(first) / "pi_heif-1.0.dist-info" / "RECORD").write_text(",,\n".join([*superseded.namelist(), ""]))
    with monkeypatch.context() as patch, pytest.raises(AddonError, match=r"Training\. NaN.*left as it was"):
        patch.setenv("DOCTOR_FAILS", "CPU")
        run(replace(plan, wheel=str(newer), wheels=""))
    assert environment.state(wheel) is State.READY and environment.venvs() == [first]
    assert "CPU old" in (packages_of(first) / "texcore" / "__main__.py").read_text()

    another_blender = mark_in_use(environment.python)
    run(replace(plan, wheel=str(newer), wheels=""))  # Offline.
    assert environment.state(newer) is State.READY
    assert read_json(environment.install_record)["device"] == "CPU new"
    assert environment.venv != first and all((packages_of(venv) / "kept").exists() for venv in environment.venvs())
    assert "CPU old" in (packages_of(first) / "texcore" / "__main__.py").read_text()
    assert [any(packages_of(venv).glob("pi_heif*")) for venv in (first, environment.venv)] == [True, False]
    with pytest.raises(AddonError, match="Another Blender is using"):
        run(Plan("remove", plan.root))
    another_blender.release()

    write_json(
        environment.install_record,
        read_json(environment.install_record) | {"base": str(tmp_path / "a Blender that is gone")},
    )
    assert environment.state(newer) is State.BROKEN

    run(Plan("remove", plan.root))
    assert environment.state(newer) is State.MISSING


class Index(SimpleHTTPRequestHandler):
    """Serves a folder. Under /403/ and /503/ it answers so, and it drops the first download of torchvision halfway."""

    def do_GET(self):
        if (status := self.path.split("/")[1]).isdigit():
            return self.send_error(int(status))
        self.server.asked.append(self.path)
        return super().do_GET()

    def copyfile(self, source, target):
        drop = "torchvision-" in self.path and self.server.asked.count(self.path) == 1
        target.write(source.read(100 if drop else -1))


@pytest.fixture
def served(tmp_path):
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Index, directory=tmp_path)) as server:
        server.asked = []
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def test_a_repair_takes_the_locked_versions_over_a_bad_line_and_survives_a_bad_gpu(
    plan, environment, tmp_path, served, monkeypatch
):
    for name in ("torch", "numpy"):
        wheels = [make_wheel(tmp_path / "index" / name, name, version=version) for version in ("1.0", "2.0")]
        wheels[0].with_name("index.html").write_text("".join(f'<a href="{w.name}">{w.name}</a>' for w in wheels))
    (tmp_path / "lock.txt").write_text("numpy==1.0\ntorch==1.0\ntorchvision==1.0\n")
    wheel = make_wheel(tmp_path / "needy", "texcore", DOCTOR % ("", ""), "Requires-Dist: numpy\n")
    (environment.venv / "damage").mkdir(parents=True)
    for name in ("DOCTOR_DEVICE", "DOCTOR_FAILS"):
        monkeypatch.setenv(name, "GPU")
    activity, online = Activity(), {"online": True, "indexes": [f"{served}/index"], "lock": str(tmp_path / "lock.txt")}
    run(replace(plan, action="repair", wheel=str(wheel), gpu=True, **online), activity)
    assert environment.state(wheel) is State.READY and not (environment.venv / "damage").exists()
    assert all((packages_of(environment.venv) / f"{name}-1.0.dist-info").exists() for name in ("torch", "numpy"))
    assert read_json(environment.install_record)["device"].startswith("CPU")
    assert [note.partition(",")[0] for note in activity.notes] == ["The GPU failed its check"]


def test_the_chosen_pytorch_is_never_replaced(plan, environment, tmp_path):
    """The GPU's index ends at a PyTorch that needs an older library than the lock has. The default index goes on."""

    def offer(index, name, versions, requires=""):
        wheels = [make_wheel(tmp_path / index / name, name, "", requires, version) for version in versions]
        wheels[0].with_name("index.html").write_text("".join(f'<a href="{w.name}">{w.name}</a>' for w in wheels))

    def installed():
        return {path.name.removesuffix(".dist-info") for path in packages_of(environment.venv).glob("*.dist-info")}

    offer("gpu", "torch", ["1.0+cu128"], "Requires-Dist: tools<82\n")
    offer("gpu", "torchvision", ["1.0"])
    offer("gpu", "tools", ["70"])
    for name, versions in {"torch": ["2.0"], "tools": ["70", "84"], "numpy": ["1.0", "2.0"]}.items():
        offer("index", name, versions)
    (tmp_path / "lock.txt").write_text("numpy==1.0\ntools==84\ntorch==2.0\ntorchvision==1.0\n")
    wheel = make_wheel(tmp_path / "needy", "texcore", DOCTOR % ("", ""), "Requires-Dist: numpy\nRequires-Dist: torch\n")
    gpu = {"online": True, "gpu": True, "indexes": [(tmp_path / "gpu").as_uri()], "lock": str(tmp_path / "lock.txt")}
    run(replace(plan, wheel=str(wheel), **gpu))
    assert {"torch-1.0+cu128", "tools-70", "numpy-1.0"} <= installed()

    newer = make_wheel(tmp_path / "newer", "texcore", DOCTOR % ("", ""), "Requires-Dist: torch>=2\n")
    with pytest.raises(AddonError, match=r"cannot use the PyTorch that was installed\. Press Repair"):
        run(replace(plan, wheel=str(newer), **gpu))
    assert "torch-1.0+cu128" in installed()


@pytest.fixture
def install_torch(plan, monkeypatch):
    """Only that step, with this Python's pip, which is told to install nothing."""
    monkeypatch.setattr("blender_addon.core.installer.python_of", lambda venv: Path(sys.executable))

    def install(**changes):
        commands = Commands(replace(plan, online=True, **changes))
        commands.pip_options = ["--dry-run", "--ignore-installed", "--retries", "0"]
        Installer(commands)._install_torch()
        return commands.notes

    return install


def test_a_gpu_build_that_cannot_be_fetched_gives_the_true_cause_and_no_other_build(install_torch, served):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        causes = {f"{served}/403": "refused", f"{served}/503": "has a fault"}
        for index, cause in (causes | {f"http://127.0.0.1:{closed.getsockname()[1]}": "cannot be reached"}).items():
            with pytest.raises(AddonError, match=f"for your GPU was not installed.*{cause}"):
                install_torch(indexes=[index], gpu=True)


def test_the_cpu_falls_back_to_the_default_index_and_to_other_versions_and_says_so(install_torch, served, tmp_path):
    (tmp_path / "lock.txt").write_text("torch==9.0\n")
    notes = install_torch(indexes=[f"{served}/403"], lock=str(tmp_path / "lock.txt"))
    assert "standard one" in notes[0] and "tested versions of PyTorch" in notes[1]


UNREACHABLE_UNDER_A_CONSTRAINT = """WARNING: Retrying after connection broken by 'NewConnectionError': /whl/cpu/
ERROR: Cannot install torch==2.14.1 because these package versions have conflicting dependencies.
Additionally, some packages in these conflicts have no matching distributions available for your environment:
    torch
ERROR: ResolutionImpossible"""
"""What pip 26 says, in short. Older ones say that they found no distribution."""


def test_the_cpu_falls_back_where_pip_calls_it_a_conflict(install_torch, monkeypatch):
    real, failure = Commands.pip, Outcome(False, UNREACHABLE_UNDER_A_CONSTRAINT)
    monkeypatch.setattr(Commands, "pip", lambda *words: failure if "--index-url" in words else real(*words))
    assert "standard one" in install_torch(indexes=["unreachable"])[0]


def test_a_wheel_that_is_missing_is_named(plan, tmp_path):
    next((tmp_path / "my wheels").glob("torchvision*")).unlink()
    with pytest.raises(AddonError, match="Wheels Folder has no torchvision for Python 3"):
        run(replace(plan, wheels=str(tmp_path / "my wheels")))


def test_refusals_come_before_any_work(plan, environment, tmp_path):
    with pytest.raises(AddonError, match="online access is off"):
        run(plan)
    with pytest.raises(AddonError, match="no wheels in"):
        run(replace(plan, wheels=str(tmp_path)))
    with pytest.raises(AddonError, match="GB of disk"):
        run(replace(plan, online=True, gigabytes=1e9))
    with Lock(environment.lock), pytest.raises(AddonError, match="Another Blender"):
        run(replace(plan, online=True))
    assert environment.state(None) is State.MISSING
