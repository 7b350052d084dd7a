"""The built zip, installed in the bpy wheel and talking to the real server."""

import subprocess
from pathlib import Path

import psutil

from tests.addon.blender import bpy_python, variables

INSIDE = Path(__file__).with_name("inside")


def test_the_suite_inside_blender(addon_zip, gravel_photo, tmp_path):
    command = [
        bpy_python(),
        "-m",
        "pytest",
        "-q",
        "-c",
        INSIDE / "pytest.ini",
        "--basetemp",
        tmp_path / "tests",
        INSIDE,
    ]
    environment = variables(tmp_path, addon_zip) | {"TEXCORE_PHOTO": str(gravel_photo)}
    ran = subprocess.run(command, env=environment, capture_output=True, text=True, cwd=tmp_path, timeout=900)
    assert ran.returncode == 0, ran.stdout[-12_000:] + ran.stderr[-3000:]


def test_a_killed_blender_leaves_no_backend(addon_zip, gravel_photo, tmp_path):
    script = f"""
import sys
sys.path.append({str(INSIDE)!r})
import bpy, session
addon = session.install()
addon.tasks.blocking = False
bpy.ops.texcore.material_from_image(filepath={str(gravel_photo)!r}, seconds=300, width=64)
session.pump(lambda: addon.tasks.current.activity.can_stop)
print("TRAINING", flush=True)
sys.stdin.read()
"""
    options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "cwd": tmp_path}
    with subprocess.Popen([bpy_python(), "-c", script], env=variables(tmp_path, addon_zip), **options) as blender:
        assert "TRAINING\n" in blender.stdout
        family = psutil.Process(blender.pid).children(recursive=True)
        assert len(family) >= 2  # The server and its worker.
        blender.kill()
    _, alive = psutil.wait_procs(family, timeout=30)
    assert not [process for process in alive if process.status() != psutil.STATUS_ZOMBIE]


def test_python_ends_well_with_the_addon_installed(addon_zip, tmp_path):
    """Installed twice, as in an upgrade, which leaves the modules of the first behind."""
    script = f"import sys; sys.path.append({str(INSIDE)!r}); import session; session.install(); session.install()"
    ran = subprocess.run(
        [bpy_python(), "-c", script], env=variables(tmp_path, addon_zip), capture_output=True, text=True
    )
    assert ran.returncode == 0 and "Traceback" not in ran.stderr, ran.stderr[-3000:]
