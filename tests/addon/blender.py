"""Finding a Python that has bpy, and giving it a home of its own."""

import os
import sys
from pathlib import Path

import pytest
from huggingface_hub import constants

ROOT = Path(__file__).parents[2]


def bpy_python():
    default = ROOT / ".blender-envs" / "4.5" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    python = Path(os.environ.get("TEXCORE_BLENDER_PYTHON") or default).absolute()
    if not python.exists():
        pytest.skip("needs a Python with bpy and pytest: run check.py, or set TEXCORE_BLENDER_PYTHON")
    return python


def variables(home, addon_zip):
    """For a Blender that knows nothing of the user's own settings, extensions and library."""
    (home / "blender").mkdir(parents=True, exist_ok=True)
    return {name: value for name, value in os.environ.items() if not name.startswith("PYTEST")} | {
        "BLENDER_USER_RESOURCES": str(home / "blender"),
        "XDG_DATA_HOME": str(home / "data"),
        "XDG_CACHE_HOME": str(home / "cache"),
        "LOCALAPPDATA": str(home / "data"),
        "HF_HUB_CACHE": constants.HF_HUB_CACHE,
        "TEXCORE_PYTHON": sys.executable,
        "TEXCORE_ZIP": str(addon_zip),
    }
