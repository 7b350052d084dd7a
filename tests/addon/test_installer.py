"""The real installer, venv and pip, with tiny wheels in place of PyTorch and the backend, and indexes on disk."""

import os
import sys
import zipfile
from dataclasses import replace
from pathlib import Path

import pytest

from blender_addon.core.environment import Environment, State, read_json, write_json
from blender_addon.core.errors import AddonError, Cancelled
from blender_addon.core.lock import Lock
from blender_addon.core.setup import Plan, carry_out
from blender_addon.core.steps import Activity, finish

DOCTOR = """import json, os, time, torch
time.sleep(float(os.environ.get("DOCTOR_SECONDS", 0)))
print(json.dumps({"device": "CPU %s", "checks": []}))
"""


def make_wheel(folder, name, main="", requires=""):
    path, info = folder / f"{name}-1.0-py3-none-any.whl", f"{name}-1.0.dist-info"
    folder.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(path, "w") as wheel:
        wheel.writestr(f"{name}/__init__.py", "")
        wheel.writestr(f"{name}/__main__.py", main)
        wheel.writestr(f"{info}/METADATA", f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n{requires}")
        wheel.writestr(f"{info}/WHEEL", "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n")
        wheel.writestr(f"{info}/RECORD", "")
    return path


def backend_wheel(tmp_path, word):
    return make_wheel(tmp_path / word, "texcore", DOCTOR % word, "Requires-Dist: torch\n")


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
    finish(carry_out(plan, Path(sys.executable), activity or Activity()), 120)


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
    assert environment.state(wheel) is State.INCOMPLETE

    next(environment.venv.rglob("torch/__init__.py")).write_text("half a fi")
    run(plan)
    assert environment.state(wheel) is State.READY
    assert read_json(environment.install_record)["device"] == "CPU old"
    assert not environment.cache.exists() and not (tmp_path / "the host's packages").exists()

    newer = backend_wheel(tmp_path, "new")
    assert environment.state(newer) is State.OUTDATED
    (environment.venv / "kept").touch()
    run(replace(plan, wheel=str(newer), wheels=""))  # Offline.
    assert environment.state(newer) is State.READY
    assert read_json(environment.install_record)["device"] == "CPU new"
    assert (environment.venv / "kept").exists()

    write_json(
        environment.install_record,
        read_json(environment.install_record) | {"base": str(tmp_path / "a Blender that is gone")},
    )
    assert environment.state(newer) is State.BROKEN

    run(Plan("remove", plan.root))
    assert environment.state(newer) is State.MISSING


def test_repair_falls_back_to_the_default_index(plan, environment, tmp_path):
    (environment.venv / "damage").mkdir(parents=True)
    activity = Activity()
    run(replace(plan, action="repair", online=True, indexes=[(tmp_path / "down").as_uri()], gpu=True), activity)
    assert environment.state(Path(plan.wheel)) is State.READY
    assert not (environment.venv / "damage").exists()
    assert "standard one" in activity.notes[0] and "cannot use the GPU" in activity.notes[1]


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
