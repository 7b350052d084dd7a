import subprocess
import sys
from pathlib import Path

import pytest

collect_ignore = ["inside"]  # test_in_blender.py runs that folder with Blender's Python.


@pytest.fixture(scope="session")
def addon_zip(tmp_path_factory):
    script = Path(__file__).parents[2] / "build_addon.py"
    folder = tmp_path_factory.mktemp("dist")
    built = subprocess.run([sys.executable, script, folder], capture_output=True, text=True, cwd=folder)
    assert built.returncode == 0, built.stderr
    return Path(built.stdout.splitlines()[-1])
