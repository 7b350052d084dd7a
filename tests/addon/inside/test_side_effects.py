"""The add-on's own renders write none of the user's files, and leave the scene as it was."""

from contextlib import suppress

import bpy
import pytest
from session import path_of, pixels, pump


def compositor(scene):
    if bpy.app.version < (5, 0):
        scene.use_nodes = True
        return scene.node_tree
    tree = bpy.data.node_groups.new("Compositor", "CompositorNodeTree")
    if hasattr(scene, "compositor_effects"):
        scene.compositor_effects.new("Finals").node_group = tree
    else:
        scene.compositing_node_group = tree
    tree.interface.new_socket("Image", in_out="OUTPUT", socket_type="NodeSocketColor")
    layers, output = tree.nodes.new("CompositorNodeRLayers"), tree.nodes.new("NodeGroupOutput")
    tree.links.new(layers.outputs["Image"], output.inputs[0])
    return tree


def file_output(tree, picture, folder):
    node = tree.nodes.new("CompositorNodeOutputFile")
    if bpy.app.version < (5, 0):
        node.base_path = str(folder)
    else:
        node.directory = str(folder)
        node.file_output_items.new("RGBA", "Image")
    tree.links.new(picture, node.inputs[0])
    return node


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("source", ["PREVIEW", "FRAME"])
def test_file_output_nodes_leave_finished_frames_alone(tmp_path, source):
    scene, finals = bpy.context.scene, tmp_path / "finals"
    tree = compositor(scene)
    picture = tree.nodes["Render Layers"].outputs["Image"]
    group = bpy.data.node_groups.new('a "group"', "CompositorNodeTree")
    group.interface.new_socket("Image", in_out="INPUT", socket_type="NodeSocketColor")
    inner = file_output(group, group.nodes.new("NodeGroupInput").outputs[0], finals / "inner")
    user = tree.nodes.new("CompositorNodeGroup")
    user.node_tree = group
    tree.links.new(picture, user.inputs[0])
    outer, muted = file_output(tree, picture, finals / "outer"), file_output(tree, picture, finals / "muted")
    muted.mute = True
    bpy.ops.render.render()
    before = contents(finals)
    assert before

    scene.render.resolution_x, scene.texcore.stylize.strength = 80, 0
    assert bpy.ops.texcore.stylize(source=source) == {"FINISHED"}
    assert contents(finals) == before
    assert (inner.mute, outer.mute, muted.mute) == (False, False, True)


def group_with_output(folder, name="group"):
    group = bpy.data.node_groups.new(name, "CompositorNodeTree")
    group.interface.new_socket("Image", in_out="INPUT", socket_type="NodeSocketColor")
    return group, file_output(group, group.nodes.new("NodeGroupInput").outputs[0], folder)


def use_group(tree, picture, group):
    node = tree.nodes.new("CompositorNodeGroup")
    node.node_tree = group
    tree.links.new(picture, node.inputs[0])


def test_keyed_driven_nested_and_linked_outputs_stay_silent_and_are_given_back(tmp_path):
    scene, finals = bpy.context.scene, tmp_path / "finals"
    tree = compositor(scene)
    picture = tree.nodes["Render Layers"].outputs["Image"]
    keyed, driven, in_strip = (file_output(tree, picture, finals / name) for name in ("keyed", "driven", "strip"))
    can_be_keyed = keyed.bl_rna.properties["mute"].is_animatable  # Not in every version of Blender.
    if can_be_keyed:
        in_strip.keyframe_insert("mute", frame=1)
        data = tree.animation_data
        data.nla_tracks.new().strips.new("strip", 1, data.action)
        data.action = None
        for frame in (1, 2):
            keyed.mute = frame == 1
            keyed.keyframe_insert("mute", frame=frame)
        driven.driver_add("mute").driver.expression = "frame < 2"

    inner, node = group_with_output(finals / "linked", "inner")
    if can_be_keyed:
        node.keyframe_insert("mute", frame=1)
    outer, _ = group_with_output(finals / "outer", "outer")
    use_group(outer, outer.nodes["Group Input"].outputs[0], inner)
    bpy.data.libraries.write(str(tmp_path / "library.blend"), {outer})
    bpy.data.batch_remove([outer, inner])
    with bpy.data.libraries.load(str(tmp_path / "library.blend"), link=True) as (_, wanted):
        wanted.node_groups = ["outer"]
    use_group(tree, picture, wanted.node_groups[0])

    scene.frame_end, scene.texcore.stylize.strength = 2, 0
    scene.frame_set(1)
    assert bpy.ops.texcore.stylize(source="ANIMATION") == {"FINISHED"}
    assert not contents(finals)
    assert (keyed.mute, driven.mute, in_strip.mute) == (can_be_keyed, can_be_keyed, False)
    scene.frame_set(2)
    bpy.ops.render.render()
    assert {path.parent.name for path in contents(finals)} == {"keyed", "driven", "strip", "linked", "outer"}


def test_keyed_render_settings_do_not_undo_the_overrides(addon):
    scene, layer = bpy.context.scene, bpy.context.view_layer
    scene.render.use_multiview = True
    scene.render.keyframe_insert("use_multiview")
    layer.keyframe_insert("use_pass_cryptomatte_object")
    scene.texcore.stylize.strength = 0
    bpy.ops.texcore.add_target(kind="OBJECT")
    assert bpy.ops.texcore.stylize() == {"FINISHED"}
    assert "stereoscopy" in addon.tasks.outcome.notes[0]
    assert scene.render.use_multiview and not layer.use_pass_cryptomatte_object
    assert [curve.mute for curve in addon.overrides.animation_curves(scene)] == [False, False]


def test_the_compositor_and_the_cache_of_another_scene_are_not_written(tmp_path):
    scene, other = bpy.context.scene, bpy.context.scene.copy()
    theirs, ours = compositor(other), compositor(scene)
    file_output(theirs, theirs.nodes["Render Layers"].outputs["Image"], tmp_path / "other")
    ours.nodes["Render Layers"].scene = other
    (tmp_path / "cache").mkdir()
    bpy.context.preferences.filepaths.render_cache_directory = str(tmp_path / "cache")
    scene.render.use_render_cache = other.render.use_render_cache = True
    scene.texcore.stylize.strength = 0
    try:
        assert bpy.ops.texcore.stylize() == {"FINISHED"}
    finally:
        bpy.context.preferences.filepaths.render_cache_directory = ""
    assert not contents(tmp_path) and scene.render.use_render_cache and other.render.use_render_cache


def test_the_users_render_stays_in_its_slot_and_last_render_is_still_the_latest(tmp_path):
    scene, settings = bpy.context.scene, bpy.context.scene.texcore.stylize

    def shown_width():
        bpy.data.images["Render Result"].save_render(str(tmp_path / "shown.png"))
        return pixels(tmp_path / "shown.png").shape[1]

    def painted_width():
        assert bpy.ops.texcore.stylize(source="LAST") == {"FINISHED"}
        return pixels(path_of(settings.result)).shape[1]

    bpy.ops.render.render()
    scene.render.resolution_x, settings.strength = 80, 0
    for _ in range(2):
        bpy.ops.texcore.stylize(source="PREVIEW")
    assert (shown_width(), painted_width(), shown_width()) == (96, 80, 96)
    slots = bpy.data.images["Render Result"].render_slots
    assert slots.active_index == 0 and [slot.name for slot in slots].count("Texcore") == 1
    scene.render.resolution_x = 72
    bpy.ops.render.render()
    assert (shown_width(), painted_width()) == (72, 72)


@pytest.mark.parametrize("end", ["finished", "cancelled", "failed"])
def test_the_frame_the_subframe_and_the_camera_come_back(addon, windowed, tmp_path, end):
    scene = bpy.context.scene
    tree = compositor(scene)
    node = file_output(tree, tree.nodes["Render Layers"].outputs["Image"], tmp_path / "finals")
    scene.collection.objects.link(other := scene.camera.copy())
    scene.timeline_markers.new("shot", frame=1).camera = scene.camera
    scene.frame_end, scene.texcore.stylize.strength = 2, 0
    scene.frame_set(7, subframe=0.25)
    scene.camera = other
    if end == "failed":
        scene.render.use_border, scene.render.border_max_x = True, 0

    def cancel(*_):
        addon.tasks.current.activity.cancel = end == "cancelled"

    bpy.app.handlers.render_complete.append(cancel)
    with suppress(RuntimeError):
        bpy.ops.texcore.stylize(source="ANIMATION")
    outcome = pump()
    bpy.app.handlers.render_complete.remove(cancel)
    assert (outcome.failed, outcome.code == "cancelled") == (end == "failed", end == "cancelled")
    assert (scene.frame_current, scene.frame_subframe, scene.camera) == (7, 0.25, other)
    assert not node.mute and not contents(tmp_path / "finals")
