"""What Blender renders is what is painted: keyed settings, rigs, instances, stereo and pixel aspect."""

import bpy
import numpy as np
import pytest
from session import path_of, pixels, render


@pytest.fixture
def settings():
    stylize = bpy.context.scene.texcore.stylize
    stylize.stroke_size = 8
    return stylize


def painted_frames(settings):
    return [pixels(path) for path in sorted(path_of(settings.result).parent.glob("0*"))]


def choose(settings, *names, kind="OBJECT"):
    settings.targets.clear()
    for name in names:
        row = settings.targets.add()
        row.kind, row.target = kind, name


def add(name, data=None, **values):
    made = bpy.data.objects.new(name, data)
    bpy.context.scene.collection.objects.link(made)
    for setting, value in values.items():
        setattr(made, setting, value)
    return made


def test_keyed_view_settings_and_strength_are_those_of_each_frame(settings, tmp_path):
    scene, view = bpy.context.scene, bpy.context.scene.view_settings
    scene.frame_end = 4
    for frame, exposure, transform, strength in ((1, -4, "AgX", 0), (3, 2, "Standard", 0), (4, 2, "Standard", 1)):
        view.exposure, view.view_transform, settings.strength = exposure, transform, strength
        for owner, name in ((view, "exposure"), (view, "view_transform"), (settings, "strength")):
            owner.keyframe_insert(name, frame=frame)
    view.driver_add("gamma").driver.expression = "1 + frame / 10"
    scene.render.filepath = f"{tmp_path}/own/"
    bpy.ops.render.render(animation=True)
    own = [pixels(path) for path in sorted((tmp_path / "own").iterdir())]
    for source, frame in (("ANIMATION", 4), ("RESUME", 1)):
        scene.frame_set(frame)
        assert bpy.ops.texcore.stylize(source=source) == {"FINISHED"}
        levels = [255 * np.abs(ours - theirs).max() for ours, theirs in zip(painted_frames(settings), own, strict=True)]
        assert max(levels[:3]) < 2.5 and levels[3] > 30


def test_a_rig_paints_its_meshes_and_an_only_instance_its_contents(addon, settings, tmp_path):
    cube, request_for = bpy.data.objects["Cube"], addon.render.request.request_for
    rig = add("Rig", bpy.data.armatures.new("Rig"))
    cube.modifiers.new("Skin", "ARMATURE").object = rig
    add("Hat", cube.data, parent=rig, location=(0, 0, 30))
    add("Hidden", cube.data, parent=rig, hide_render=True)
    choose(settings, "Rig")
    assert request_for(bpy.context.scene, True)["objects"] == ["Cube", "Hat"]

    props = bpy.data.collections.new("Prop")
    cube.users_collection[0].objects.unlink(cube)
    props.objects.link(cube)
    add("Crate", instance_type="COLLECTION", instance_collection=props)
    plain = render(tmp_path / "plain.png")
    choose(settings, "Crate", "Rig")
    assert bpy.ops.texcore.stylize() == {"FINISHED"}
    changed = np.abs(pixels(path_of(settings.result)) - plain).max(2) > 0.02
    assert changed[24:40, 40:56].mean() > 0.8 and not changed[:, :16].any()


def test_geometry_nodes_paint_what_they_instance(addon, settings):
    cube = bpy.data.objects["Cube"]
    rock = add("Rock", cube.data.copy(), hide_render=True)
    tree = bpy.data.node_groups.new("Scatter", "GeometryNodeTree")
    for side in ("INPUT", "OUTPUT"):
        tree.interface.new_socket("Geometry", in_out=side, socket_type="NodeSocketGeometry")
    kinds = "NodeGroupInput", "GeometryNodeObjectInfo", "GeometryNodeInstanceOnPoints", "NodeGroupOutput"
    given, source, points, output = map(tree.nodes.new, kinds)
    source.inputs["Object"].default_value, source.inputs["As Instance"].default_value = rock, True
    tree.links.new(given.outputs[0], points.inputs["Points"])
    tree.links.new(source.outputs["Geometry"], points.inputs["Instance"])
    tree.links.new(points.outputs[0], output.inputs[0])
    cube.modifiers.new("Scatter", "NODES").node_group = tree
    choose(settings, "Cube")
    assert "Rock" in addon.render.request.request_for(bpy.context.scene, True)["objects"]
    assert bpy.ops.texcore.stylize() == {"FINISHED"}


def test_what_cannot_be_painted_is_refused_before_rendering_with_its_cause(addon, settings):
    scene, cube = bpy.context.scene, bpy.data.objects["Cube"]
    props, shelf = bpy.data.collections.new("Prop"), bpy.data.collections.new("Shelf")
    props.objects.link(bpy.data.objects.new("Box", cube.data))
    for name in ("Crate A", "Crate B"):
        add(name, instance_type="COLLECTION", instance_collection=props)
    scene.collection.children.link(shelf)
    shelf.objects.link(bpy.data.objects.new("Stored", cube.data))
    bpy.context.view_layer.layer_collection.children["Shelf"].exclude = True
    add("Hidden", cube.data, hide_render=True)
    bpy.data.objects.new("Loose", cube.data)
    bpy.data.materials.new("Spare")

    def refused(message):
        with pytest.raises(RuntimeError, match=message):
            bpy.ops.texcore.stylize(source="ANIMATION")

    for name, message in {
        "Crate A": "instance of Box.*Crate B.*Make Instances Real",
        "Light": "no surface",
        "Hidden": "disabled in renders",
        "Stored": "collection that is excluded",
        "Loose": "not in this scene",
    }.items():
        choose(settings, name)
        refused(message)
    choose(settings, "Spare", kind="MATERIAL")
    refused("No rendered object has the material Spare")
    choose(settings, "Crate A", "Crate B")
    assert addon.render.request.request_for(scene, True)["objects"] == ["Box"]
    scene.render.engine = "BLENDER_WORKBENCH"
    refused("Workbench")
    scene.view_layers.new("Off").use, settings.layer = False, "Off"
    refused("Off is not rendered")
    assert not settings.animation


@pytest.mark.parametrize("views", ["INDIVIDUAL", "STEREO_3D"])
def test_one_view_of_a_stereo_render_is_painted(addon, settings, views):
    scene = bpy.context.scene
    scene.render.use_multiview, scene.render.image_settings.views_format, settings.strength = True, views, 0
    bpy.ops.render.render()
    settings.image = bpy.data.images["Render Result"]
    for source in ("IMAGE", "LAST"):
        assert bpy.ops.texcore.stylize(source=source) == {"FINISHED"}
        assert pixels(path_of(settings.result)).shape == (64, 96, 4)
    assert "2 views" in addon.tasks.outcome.notes[0] and scene.render.image_settings.views_format == views


@pytest.mark.parametrize("file_format", ["tiff", "exr"])
def test_a_result_keeps_its_pixel_aspect_and_its_colours_in_any_format(settings, tmp_path, file_format):
    scene = bpy.context.scene
    scene.render.pixel_aspect_x, scene.frame_end, settings.strength, settings.format = 2, 2, 0, file_format
    scene.frame_set(1)
    own = render(tmp_path / "own.png")
    bpy.ops.texcore.stylize(source="ANIMATION")
    assert path_of(settings.result).suffix[1:] == file_format[:3] and tuple(settings.result.display_aspect) == (2, 1)
    for editor in ("SEQUENCER", "COMPOSITOR"):
        bpy.ops.texcore.use_result(editor=editor)
        finishing = max(bpy.data.scenes, key=lambda one: one.session_uid)
        assert (finishing.render.pixel_aspect_x, finishing.render.pixel_aspect_y) == (2, 1)
        if hasattr(finishing.render, "compositor_device"):
            finishing.render.compositor_device = "CPU"
        finishing.render.filepath = str(tmp_path / f"{editor}.png")
        with bpy.context.temp_override(scene=finishing):
            bpy.ops.render.render(write_still=True)
        assert 255 * np.abs(pixels(tmp_path / f"{editor}.png") - own).max() < 3.5
