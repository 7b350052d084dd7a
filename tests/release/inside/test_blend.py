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

RELEASES = sorted((Path(__file__).parents[2] / "fixtures").glob("release-*"))


@pytest.fixture(scope="module")
def addon():
    yield session.install()
    bpy.ops.preferences.addon_disable(module=session.MODULE)


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def release(request):
    return request.param


@pytest.fixture
def record(addon, release, tmp_path):
    """A copy of the release's project is open, with a copy of its library."""
    shutil.copytree(release, tmp_path / "copy")
    addon.preferences.get().library_folder = str(tmp_path / "copy" / "library")
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "copy" / "project" / "project.blend"))
    return bpy.context.object.active_material.texcore


def difference(release, path):
    """From the release's own render, in 8-bit levels."""
    return 255 * np.abs(session.render(path) - session.pixels(release / "render.png")).mean()


def test_describe(release, record):
    found = {"blender": described.offer(), "settings": described.settings()}
    Path(os.environ["TEXCORE_DESCRIPTIONS"], f"{release.name}.json").write_text(json.dumps(found))
    for made in (material.texcore for material in bpy.data.materials):
        assert all(path.is_file() for variant in (*made.variants, *made.tiles) for path in variant.paths().values())


def test_the_material_keeps_its_look_also_when_its_nodes_are_rebuilt(release, record, tmp_path):
    assert difference(release, tmp_path / "opened.png") < 0.3
    bpy.ops.texcore.apply_variant(index=2)
    assert difference(release, tmp_path / "another.png") > 1
    bpy.ops.texcore.apply_variant(index=1)
    record.mapping = "BOX"
    assert difference(release, tmp_path / "rebuilt.png") < 0.3


def test_work_goes_on_from_the_library_and_the_gallery(addon, release, record):
    assert bpy.ops.texcore.make_variants(count=1) == {"FINISHED"}
    assert [variant.seed for variant in record.variants] == [2, 3, 4]
    assert not [note for note in addon.tasks.outcome.notes if "draft" in note]
    bpy.context.scene.texcore.stylize.stroke_size = 8
    assert bpy.ops.texcore.stylize(filepath=str(release / "render.png")) == {"FINISHED"}
    assert bpy.context.scene.texcore.stylize.result.size[:] == (96, 64)


@pytest.mark.parametrize("release", RELEASES[1:], ids=lambda folder: folder.name)
def test_a_stored_mix_and_keyframe_can_be_worked_on(addon, record):
    assert [path.is_file() for path in addon.render.keyframes.listed(bpy.context.scene).values()] == [True]
    bpy.context.view_layer.objects.active = bpy.data.objects["Sphere"]
    mix = bpy.context.object.active_material.texcore
    assert all(path.is_file() for path in mix.current.paths(layers=True).values())
    # The release stored its photos' absolute paths, and the project has moved since.
    mix.source, mix.mix = (bpy.path.abspath(f"//{Path(path).name}") for path in (mix.source, mix.mix))
    assert bpy.ops.texcore.make_variants(count=1) == {"FINISHED"}
    assert mix.mixed and all(variant.layers for variant in mix.variants)
