"""The add-on's own renders write none of the user's files."""

import bpy
import pytest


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
