"""The suite that runs inside Blender. tests/addon/test_in_blender.py starts it, and sets what it reads."""

import os
import shutil
import sys
import tempfile
from pathlib import Path

import bpy
import looks
import pytest
import session


@pytest.hookimpl(wrapper=True)
def pytest_cmdline_main():
    status = yield
    if bpy.app.version[:2] == (4, 2):
        # That wheel crashes as Python exits once its own glTF exporter has run, with or without this add-on.
        sys.stdout.flush()
        os._exit(status)
    return status


@pytest.fixture(scope="session")
def installed():
    session.install()
    yield
    bpy.ops.preferences.addon_disable(module=session.MODULE)


@pytest.fixture(autouse=True)
def addon(installed):
    """Each test starts in a new file: the cube, a tiny Cycles render, and tiny jobs."""
    bpy.ops.wm.read_homefile(use_factory_startup=True)
    scene = bpy.context.scene
    scene.render.engine, scene.cycles.samples, scene.cycles.use_denoising = "CYCLES", 2, False
    scene.render.resolution_x, scene.render.resolution_y = 96, 64
    settings = scene.texcore
    settings.material.size, settings.train_style.style_size = (64, 64), 64
    for budget in (settings.material, settings.train_style, settings.optimize):
        budget.use_steps, budget.steps = True, 2
    yield session.addon()
    session.addon().tasks.abandon()
    session.addon().tasks.blocking = True


@pytest.fixture
def windowed(addon):
    """Operators return at once and push undo steps, as they do with a window."""
    addon.tasks.blocking = False


@pytest.fixture
def photo(tmp_path):
    return str(shutil.copy(os.environ["TEXCORE_PHOTO"], Path(tmp_path, "gravé 石 [1] 100%.png")))


@pytest.fixture
def draft(photo):
    assert bpy.ops.texcore.material_from_image(filepath=photo, draft=True) == {"FINISHED"}
    return bpy.context.object.active_material


@pytest.fixture
def lay(addon, tmp_path):
    """Puts a material of known maps on the active object, as a job would, and returns its record."""

    def deliver(maps=None, scale=1.0, record=None, **facts):
        folder = Path(tempfile.mkdtemp(dir=tmp_path), "job", "stones_1")
        maps = maps or looks.stones()
        paths = {name: looks.save(folder / f"stones_{name}.png", pixels) for name, pixels in maps.items()}
        size, kind = maps["basecolor"].shape[1::-1], addon.material.delivery.Delivery
        activity = addon.core.steps.Activity()
        if record:
            delivery = kind.to_material(activity, record.id_data)
        else:
            delivery = kind.to_object(activity, "stones", bpy.context.object)
        variant = {"seed": 1, "maps": paths, "thumbnail": paths["basecolor"]}
        result = {"variants": [variant], "size": size, "settings": {}, "example_size": [64, 64], "scale": scale}
        made = delivery.add(result | facts, show=True)
        deliver.notes = " ".join(activity.notes)
        return made

    return deliver


@pytest.fixture
def library(addon, tmp_path):
    addon.preferences.get().library_folder = str(tmp_path / "library")
    yield addon.places.library()
    addon.preferences.get().library_folder = ""


@pytest.fixture
def style(addon):
    """A style of two steps, trained once."""
    if not addon.places.library().has("gravel"):
        assert bpy.ops.texcore.train_style(filepath=os.environ["TEXCORE_PHOTO"]) == {"FINISHED"}
    bpy.context.scene.texcore.stylize.style = "library:gravel"
    return bpy.context.scene.texcore.stylize
