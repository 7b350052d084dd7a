"""Runs inside Blender. tests/release/test_addon.py starts it, and compares what `test_describe` writes."""

import json
import os
import shutil
from pathlib import Path

import bpy
import described
import numpy as np
import pytest
import session
from described import RELEASE


@pytest.fixture(scope="module")
def addon():
    yield session.install()
    bpy.ops.preferences.addon_disable(module=session.MODULE)


@pytest.fixture
def record(addon, tmp_path):
    """A copy of the release's project is open, with a copy of its library."""
    shutil.copytree(RELEASE, tmp_path / "copy")
    addon.preferences.get().library_folder = str(tmp_path / "copy" / "library")
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "copy" / "project" / "project.blend"))
    return bpy.context.object.active_material.texcore


def difference(path):
    """From the release's own render, in 8-bit levels."""
    return 255 * np.abs(session.render(path) - session.pixels(RELEASE / "render.png")).mean()


def test_describe(record):
    found = {"blender": described.offer(), "settings": described.settings()}
    Path(os.environ["TEXCORE_DESCRIPTION"]).write_text(json.dumps(found))
    assert all(path.is_file() for variant in record.variants for path in variant.paths().values())


def test_the_material_keeps_its_look_also_when_its_nodes_are_rebuilt(record, tmp_path):
    assert difference(tmp_path / "opened.png") < 0.3
    bpy.ops.texcore.apply_variant(index=2)
    assert difference(tmp_path / "another.png") > 1
    bpy.ops.texcore.apply_variant(index=1)
    record.mapping = "BOX"
    assert difference(tmp_path / "rebuilt.png") < 0.3


def test_work_goes_on_from_the_library_and_the_gallery(addon, record):
    assert bpy.ops.texcore.make_variants(count=1) == {"FINISHED"}
    assert [variant.seed for variant in record.variants] == [2, 3, 4]
    assert not [note for note in addon.tasks.outcome.notes if "draft" in note]
    bpy.context.scene.texcore.stylize.stroke_size = 8
    assert bpy.ops.texcore.stylize(filepath=str(RELEASE / "render.png")) == {"FINISHED"}
    assert bpy.context.scene.texcore.stylize.result.size[:] == (96, 64)
