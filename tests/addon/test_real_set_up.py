"""Set Up Backend as a user presses it, with the real PyTorch and the locked versions. It takes minutes.

TEXCORE_TEST_SET_UP=1 runs it, and .ci/run sets that. The wheels are those that check.py has just installed, so pip has
them at hand. TEXCORE_TEST_WHEELS may name a folder of others.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from blender_addon.core import hardware
from blender_addon.core.locked import lock_for
from tests.addon.blender import bpy_python, variables

SCRIPT = """
import os, sys
sys.path.append({inside!r})
import bpy, session
addon = session.install()
settings = addon.preferences.get()
settings.build, settings.wheels = "CPU", os.environ.get("TEXCORE_TEST_WHEELS", "")
assert not bpy.ops.texcore.material_from_image.poll()
assert bpy.ops.texcore.set_up_backend() == {{"FINISHED"}}
assert not addon.tasks.outcome.notes, addon.tasks.outcome.notes
assert addon.watch.state().name == "READY" and addon.tasks.backend.device
assert bpy.ops.texcore.material_from_image(filepath={photo!r}, width=128, draft=True) == {{"FINISHED"}}
assert session.shown_images()["basecolor"].size[:] == (128, 128)
assert "torch" not in sys.modules
assert bpy.ops.texcore.remove_backend() == {{"FINISHED"}}
assert not addon.places.environment().venv.exists()
print("ALL DONE", flush=True)
"""


@pytest.fixture
def wheels(tmp_path):
    folder = os.environ.get("TEXCORE_TEST_WHEELS") or tmp_path / "wheels"
    if not Path(folder).exists():
        lock = lock_for(sys.platform, hardware.processor(), sys.version_info[:2])
        options = ["--quiet", "--only-binary", ":all:", "--dest", folder, "--requirement", lock]
        subprocess.run([bpy_python(), "-m", "pip", "download", *options], check=True)
    yield str(folder)
    shutil.rmtree(tmp_path / "wheels", ignore_errors=True)


@pytest.mark.skipif(not os.environ.get("TEXCORE_TEST_SET_UP"), reason="installs PyTorch: set TEXCORE_TEST_SET_UP=1")
def test_set_up_make_a_material_and_uninstall(addon_zip, gravel_photo, wheels, tmp_path):
    script = SCRIPT.format(inside=str(Path(__file__).with_name("inside")), photo=str(gravel_photo))
    environment = variables(tmp_path, addon_zip) | {"TEXCORE_TEST_WHEELS": wheels}
    del environment["TEXCORE_PYTHON"]
    ran = subprocess.run([bpy_python(), "-c", script], env=environment, capture_output=True, text=True, timeout=3600)
    logs = "".join(log.read_text()[-3000:] for log in tmp_path.rglob("setup.log"))
    assert "ALL DONE" in ran.stdout, ran.stdout + ran.stderr + logs
