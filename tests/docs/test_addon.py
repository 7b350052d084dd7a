"""The pages' scripts for the add-on, in the bpy wheel and through the real server."""

import json
import os
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from tests.addon.blender import bpy_python, variables
from tests.docs import caps
from tests.docs.made import checked_jobs
from tests.docs.pages import of_kind, rooted


@pytest.mark.skipif(os.name == "nt", reason="starts the backend through a shell script")
def test_scripts_make_what_they_say(folder, addon_zip, tmp_path):
    """All in one Blender, since starting it and its backend costs more than they do."""
    backend = tmp_path / "python"  # The add-on keeps Blender's PYTHONPATH from its backend.
    backend.write_text(
        f'#!/bin/sh\nPYTHONPATH={shlex.quote(caps.variables()["PYTHONPATH"])} exec {shlex.quote(sys.executable)} "$@"\n'
    )
    backend.chmod(0o755)
    scripts = {str(snippet): rooted(snippet.text, folder) for snippet in of_kind("addon")}
    ran = subprocess.run(
        [bpy_python(), Path(__file__).with_name("in_blender.py")],
        input=json.dumps({"scripts": scripts, "scene": caps.SCENE}),
        env=variables(tmp_path, addon_zip) | {"TEXCORE_PYTHON": str(backend)},
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert "ALL DONE" in ran.stdout, ran.stdout[-3000:] + ran.stderr[-3000:]
    assert len(checked_jobs()) >= sum(script.count("bpy.ops.texcore.") for script in scripts.values())
