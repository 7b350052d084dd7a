"""What the user may do while a job runs."""

import bpy
import pytest
import session
from session import path_of, pump, shown_images

pytestmark = pytest.mark.usefixtures("windowed", "library")


def begin_training(addon, photo):
    """Start a long job, and wait until its draft is on the cube and training is under way."""
    assert bpy.ops.texcore.material_from_image(filepath=photo, seconds=600) == {"FINISHED"}
    activity = addon.tasks.current.activity
    pump(lambda: activity.can_stop and activity.fraction and bpy.context.object.active_material.texcore.variants)
    return activity


def ask(addon, route):
    return addon.core.steps.finish(addon.tasks.backend.server.client.call("GET", route))


def test_a_draft_comes_first_stop_keeps_the_model_and_undo_works(addon, photo, library):
    bpy.ops.ed.undo_push()
    activity = begin_training(addon, photo)
    assert path_of(shown_images()["basecolor"]).parent.name == "draft" and activity.seconds_left > 0
    with pytest.raises(RuntimeError, match="Wait for “Make Material”"):
        bpy.ops.texcore.make_variants()
    bpy.ops.texcore.stop()
    assert pump().code is None
    record = bpy.context.object.active_material.texcore
    assert [variant.seed for variant in record.variants] == [1] and library.has(record.model)
    bpy.ops.ed.undo()
    assert path_of(shown_images()["basecolor"]).is_file()
    bpy.ops.ed.undo()
    assert bpy.context.object.active_material.name == "Material"
    bpy.ops.ed.redo()
    bpy.ops.ed.redo()
    assert path_of(shown_images()["basecolor"]).parent.name != "draft"


def test_cancel_leaves_a_working_material(addon, photo):
    begin_training(addon, photo)
    bpy.ops.texcore.cancel()
    assert pump().code == "cancelled"
    assert all(image.size[0] for image in shown_images().values())
    bpy.ops.texcore.make_variants(count=1)
    assert pump().code is None
    assert [variant.seed for variant in bpy.context.object.active_material.texcore.variants] == [-1, 1]


def test_deleting_the_object_and_the_material(addon, photo):
    begin_training(addon, photo)
    bpy.data.materials.remove(bpy.context.object.active_material)
    bpy.data.objects.remove(bpy.context.object)
    bpy.ops.texcore.stop()
    assert any("is kept as" in note for note in pump().notes)
    (kept,) = [material for material in bpy.data.materials if material.texcore.variants]
    assert kept.use_fake_user


def test_loading_another_file(addon, photo):
    begin_training(addon, photo)
    bpy.ops.wm.read_homefile(use_factory_startup=True)
    assert addon.tasks.current is None
    for _ in range(600):
        addon.core.steps.finish(addon.core.steps.pause(0.1))
        if ask(addon, "/jobs")[-1]["state"] != "running":
            break
    assert ask(addon, "/jobs")[-1]["state"] == "cancelled"
    assert not any(material.texcore.variants for material in bpy.data.materials)


def test_the_gpu_is_freed_before_a_render(addon, photo, monkeypatch):
    bpy.ops.texcore.material_from_image(filepath=photo, draft=True)
    pump()
    for device, worker in (("CPU", "idle"), ("A graphics card", "stopped")):
        monkeypatch.setattr(addon.tasks.backend, "device", device)
        bpy.ops.render.render()
        assert ask(addon, "/status")["worker"] == worker


def test_disabling_the_add_on(addon, photo):
    begin_training(addon, photo)
    server = addon.tasks.backend.server.process
    bpy.ops.preferences.addon_disable(module=session.MODULE)
    try:
        assert server.wait(60) == 0
        assert not [h for h in bpy.app.handlers.load_pre if h.__module__.startswith(session.MODULE)]
        assert not hasattr(bpy.context.scene, "texcore")
    finally:
        bpy.ops.preferences.addon_enable(module=session.MODULE)
