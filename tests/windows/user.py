"""What a user on Windows does, without Blender: `python user.py UNPACKED_ADDON WHEELS`. scripts/wine.py runs it."""

import os
import shutil
import subprocess
import sys
import threading
import traceback
from pathlib import Path

ADDON, WHEELS = map(Path, sys.argv[1:])
sys.path.insert(0, str(ADDON))

from core import files, folders, hardware, setup  # noqa: E402
from core.backend import Backend  # noqa: E402
from core.environment import Environment, State, read_json  # noqa: E402
from core.errors import AddonError, explain  # noqa: E402
from core.launcher import Launch  # noqa: E402
from core.locked import lock_for  # noqa: E402
from core.steps import Activity, finish  # noqa: E402

DATA = folders.shared_folder(sys.platform, os.environ, Path.home())
ENVIRONMENT = Environment(folders.backend_folder(sys.platform, ADDON, DATA, (4, 5)))
WHEEL, WORK = next(ADDON.glob("backend/*.whl")), DATA / "Projekt für 王 [1] 100%"
PHOTO, backend = WORK / "gravé 石.png", Backend()


def job(task, **values):
    launch = Launch(ENVIRONMENT.python, DATA / "logs" / "server.log", online=False)
    values = {name: str(value) if isinstance(value, Path) else value for name, value in values.items()}
    return finish(backend.run(launch, {"task": task, **values}, Activity()))


def draft(output, **more):
    result = job("material", source=PHOTO, output=output, size=96, draft=True, **more)
    return Path(result["variants"][0]["maps"]["basecolor"])


def carry_out(action):
    lock = lock_for(sys.platform, hardware.processor(), sys.version_info[:2])
    plan = setup.Plan(action, str(ENVIRONMENT.root), str(WHEEL), wheels=str(WHEELS), lock=str(lock))
    finish(setup.carry_out(plan, Path(sys.executable), activity := Activity()))
    assert not activity.notes, activity.notes


def the_installer_sets_up_the_locked_backend_and_doctor_passes():
    assert " " in str(DATA) and not str(DATA).isascii(), DATA
    carry_out("install")
    assert ENVIRONMENT.state(WHEEL) is State.READY
    longest = max(len(str(path)) for path in ENVIRONMENT.venv.rglob("*"))
    assert longest < 260
    return f"{read_json(ENVIRONMENT.install_record)['device']} in {ENVIRONMENT.venv}; longest path {longest}"


def the_server_makes_a_draft_in_each_format():
    shutil.copy(next(ENVIRONMENT.venv.glob("Lib/site-packages/skimage/data/gravel.png")), PHOTO)
    for kind in ("png", "tiff", "exr"):
        assert job("inspect", source=draft(WORK / kind, format=kind))["facts"]


def a_long_path_works_or_is_refused_for_its_length():
    try:
        return f"wrote a path of {len(str(draft(WORK.joinpath(*['a long folder of textures'] * 10))))} characters"
    except AddonError as error:
        assert error.code == "output" and "too long" in str(error), error
        return "refused"


def a_map_that_a_viewer_holds_is_named_and_one_that_a_scanner_holds_is_waited_for():
    colour = draft(WORK / "held")
    before = colour.read_bytes()
    with colour.open("rb") as held:
        try:
            draft(WORK / "held", scale=0.5)
            raise AssertionError("it was replaced")
        except AddonError as error:
            assert "open in another program" in str(error) and colour.read_bytes() == before, error
        script = "import sys, texcore.files as f; print(flush=True); f.write_bytes(f.Path(sys.argv[1]), b'new')"
        with subprocess.Popen([ENVIRONMENT.python, "-c", script, colour], stdout=subprocess.PIPE) as writer:
            writer.stdout.readline()
            threading.Timer(1, held.close).start()
    assert colour.read_bytes() == b"new" and not list(WORK.rglob(".texcore-partial*"))


def the_add_on_waits_for_a_held_file_too():
    files.write_bytes(path := WORK / "record.json", b"old")
    with path.open("rb") as held:
        try:
            files.write_bytes(path, b"new")
            raise AssertionError("it was replaced")
        except OSError as error:
            assert "open in another program" in str(explain(error))
        threading.Timer(0.3, held.close).start()
        files.write_bytes(path, b"new")
    assert path.read_bytes() == b"new"


def a_backend_in_use_is_not_removed_and_an_idle_one_is():
    job("inspect", source=PHOTO)
    try:
        carry_out("remove")
        raise AssertionError("it was removed")
    except AddonError as error:
        assert "Another Blender" in str(error), error
    finish(backend.close_and_wait())
    carry_out("remove")
    assert ENVIRONMENT.state(WHEEL) is State.MISSING


def main():
    sys.stdout.reconfigure(encoding="utf-8", line_buffering=True)
    shutil.rmtree(WORK, ignore_errors=True)
    WORK.mkdir(parents=True)
    for step in (
        the_add_on_waits_for_a_held_file_too,
        the_installer_sets_up_the_locked_backend_and_doctor_passes,
        the_server_makes_a_draft_in_each_format,
        a_long_path_works_or_is_refused_for_its_length,
        a_map_that_a_viewer_holds_is_named_and_one_that_a_scanner_holds_is_waited_for,
        a_backend_in_use_is_not_removed_and_an_idle_one_is,
    ):
        try:
            print(f"ok     {step.__name__.replace('_', ' ')}. {step() or ''}")
        except Exception:
            print(f"FAILED {step.__name__.replace('_', ' ')}\n{traceback.format_exc()}The logs are in {DATA}.")
            return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
