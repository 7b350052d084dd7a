import ast
import io
import shutil
import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest

import texcore

ADDON = Path(__file__).parents[2] / "blender_addon"


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield "." * node.level or node.module.partition(".")[0]


def test_the_zip_has_the_add_on_its_licence_and_the_backend(addon_zip):
    with zipfile.ZipFile(addon_zip) as archive:
        manifest = tomllib.loads(archive.read("blender_manifest.toml").decode())
        assert b"GNU GENERAL PUBLIC LICENSE" in archive.read("LICENSE")
        (wheel,) = [name for name in archive.namelist() if name.endswith(".whl")]
        backend = zipfile.ZipFile(io.BytesIO(archive.read(wheel))).namelist()
        assert not [name for name in archive.namelist() if "__pycache__" in name]
        assert sum(name.startswith("core/versions/") for name in archive.namelist()) == 4
    assert {"texcore/__init__.py", "texcore_server/main.py"} <= set(backend)
    assert manifest["version"] == texcore.__version__
    assert manifest["license"] == ["SPDX:GPL-3.0-or-later"]
    assert "wheels" not in manifest
    assert all(len(text) <= 64 for text in (manifest["tagline"], *manifest["permissions"].values()))


@pytest.mark.skipif(not shutil.which("blender"), reason="needs a real Blender on the PATH")
def test_blender_validates_the_zip(addon_zip):
    ran = subprocess.run(["blender", "--command", "extension", "validate", addon_zip], capture_output=True, text=True)
    assert ran.returncode == 0, ran.stdout + ran.stderr


def test_the_core_needs_only_the_standard_library():
    for path in (ADDON / "core").glob("*.py"):
        assert set(imported(path)) <= {".", *sys.stdlib_module_names}, path


def test_the_add_on_needs_only_what_blender_has_and_starts_no_thread():
    allowed = {".", "..", "bpy", "bmesh", "gpu", "gpu_extras", "mathutils", "numpy", *sys.stdlib_module_names}
    for path in ADDON.rglob("*.py"):
        # The installer is a process of its own.
        threads = set() if path.name == "installer.py" else {"threading", "concurrent", "multiprocessing", "asyncio"}
        assert set(imported(path)) <= allowed - threads, path
