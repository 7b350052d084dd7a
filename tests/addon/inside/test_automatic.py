"""What is painted without a button: every render, and scenes saved with the first release."""

import bpy
import numpy as np
from session import MODULE, path_of, pixels, render


def test_every_render_is_painted_once_in_an_untrained_painting(addon, photo, tmp_path):
    scene, timer = bpy.context.scene, addon.render.every_render.paint_finished
    settings, layer = scene.texcore.stylize, scene.view_layers[0]
    settings.stroke_size, layer.use_pass_z = 6, True
    bpy.ops.texcore.use_painting(filepath=photo)
    render(tmp_path / "plain.png")
    timer()
    assert settings.result is None

    settings.every_render = True
    assert layer.use_pass_normal and layer.use_pass_cryptomatte_object
    plain = render(tmp_path / "plain.png")
    timer()
    assert np.abs(pixels(path_of(settings.result)) - plain).mean() > 0.03

    bpy.ops.texcore.stylize(source="PREVIEW")
    own = settings.result
    timer()
    assert settings.result == own
    settings.every_render = False
    assert layer.use_pass_z and not layer.use_pass_normal


def test_only_a_scene_saved_before_there_were_strokes_keeps_the_networks_picture(addon, tmp_path):
    def reopened(name):
        bpy.ops.wm.open_mainfile(filepath=str(tmp_path / name))
        return [scene.texcore.stylize.marks for scene in bpy.data.scenes]

    bpy.data.scenes.new("Second")
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "new.blend"))
    assert reopened("new.blend") == ["painting"] * 2

    # The release stored no version, and Blender without the add-on stores nothing of it.
    bpy.data.scenes[0].texcore.stylize.property_unset("version")
    bpy.data.scenes[1].property_unset("texcore")
    saving = list(bpy.app.handlers.save_pre)
    bpy.app.handlers.save_pre[:] = [handler for handler in saving if not handler.__module__.startswith(MODULE)]
    try:
        bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "old.blend"))
    finally:
        bpy.app.handlers.save_pre[:] = saving
    assert reopened("old.blend") == ["network", "painting"]

    bpy.data.scenes[0].texcore.stylize.marks = "painting"
    bpy.ops.wm.save_mainfile()
    assert reopened("old.blend") == ["painting"] * 2
