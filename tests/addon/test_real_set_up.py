"""Set Up Backend as a user presses it: Blender's own Python, and the real PyTorch. It takes minutes and gigabytes.

TEXCORE_TEST_SET_UP=1 runs it, with the `blender` on the PATH or else the bpy wheel. TEXCORE_TEST_WHEELS may name a
folder of wheels to use in place of the network.
"""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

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
assert not [note for note in addon.tasks.outcome.notes if "Check failed" in note], addon.tasks.outcome.notes
assert addon.watch.state().name == "READY" and addon.tasks.backend.device
assert bpy.ops.texcore.material_from_image(filepath={photo!r}, width=128, draft=True) == {{"FINISHED"}}
assert session.shown_images()["basecolor"].size[:] == (128, 128)
assert "torch" not in sys.modules
assert bpy.ops.texcore.remove_backend() == {{"FINISHED"}}
assert not addon.places.environment().venv.exists()
print("ALL DONE", flush=True)
"""


@pytest.mark.skipif(not os.environ.get("TEXCORE_TEST_SET_UP"), reason="installs PyTorch: set TEXCORE_TEST_SET_UP=1")
def test_set_up_make_a_material_and_uninstall(addon_zip, gravel_photo, tmp_path):
    script = SCRIPT.format(inside=str(Path(__file__).with_name("inside")), photo=str(gravel_photo))
    blender = shutil.which("blender")
    command = [blender, "--background", "--python-exit-code", "1", "--python-expr"] if blender else [bpy_python(), "-c"]
    environment = variables(tmp_path, addon_zip)
    del environment["TEXCORE_PYTHON"]
    ran = subprocess.run([*command, script], env=environment, capture_output=True, text=True, timeout=3600)
    logs = "".join(log.read_text()[-3000:] for log in tmp_path.rglob("setup.log"))
    assert "ALL DONE" in ran.stdout, ran.stdout + ran.stderr + logs
