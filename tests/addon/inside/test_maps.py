import bpy
import numpy as np
import pytest
from session import path_of, pixels, shown_images


@pytest.fixture
def textured(photo):
    """The cube's material, with the artist's own image behind a Mapping node."""
    tree = bpy.context.object.active_material.node_tree
    shader, image, mapping = (
        tree.nodes["Principled BSDF"],
        *map(tree.nodes.new, ("ShaderNodeTexImage", "ShaderNodeMapping")),
    )
    image.image = bpy.data.images.load(photo)
    tree.links.new(tree.nodes.new("ShaderNodeTexCoord").outputs["UV"], mapping.inputs["Vector"])
    tree.links.new(mapping.outputs[0], image.inputs["Vector"])
    tree.links.new(image.outputs["Color"], shader.inputs["Base Color"])
    return tree, shader, image, mapping


def behind(socket):
    return socket.links[0].from_node


def test_one_button_adds_maps_to_the_artists_texture(textured):
    tree, shader, image, mapping = textured
    image.image.pack()
    bpy.context.scene.texcore.material.remove_shading = "on"
    assert bpy.ops.texcore.add_maps() == {"FINISHED"}
    normal = behind(behind(shader.inputs["Normal"]).inputs["Color"])
    added = {
        "basecolor": behind(shader.inputs["Base Color"]),
        "roughness": behind(shader.inputs["Roughness"]),
        "normal": normal,
    }
    for role, node in added.items():
        assert path_of(node.image).stem.endswith(role) and node.image.size[:] == image.image.size[:]
        assert behind(node.inputs["Vector"]) == mapping and node.image.colorspace_settings.is_data == (
            role != "basecolor"
        )

    count, settings = len(tree.nodes), bpy.context.scene.texcore.material
    settings.roughness = 0.25
    assert bpy.ops.texcore.add_maps() == {"FINISHED"} and len(tree.nodes) == count
    assert pixels(path_of(added["roughness"].image))[..., 0].mean() == pytest.approx(0.25, abs=0.01)


def test_the_artists_own_links_stay_and_a_box_gets_bump(textured, addon):
    tree, shader, image, _ = textured
    tree.links.new((own := tree.nodes.new("ShaderNodeValue")).outputs[0], shader.inputs["Roughness"])
    image.projection, bpy.context.scene.texcore.material.remove_shading = "BOX", "off"
    assert bpy.ops.texcore.add_maps() == {"FINISHED"}
    assert behind(shader.inputs["Roughness"]) == own and behind(shader.inputs["Base Color"]) == image
    assert behind(behind(shader.inputs["Normal"]).inputs["Height"]).projection == "BOX"
    assert any("Kept your own Roughness" in note for note in addon.tasks.outcome.notes)


def test_without_an_image_texture_the_button_says_why():
    with pytest.raises(RuntimeError, match="image texture"):
        bpy.ops.texcore.add_maps()


def test_a_file_of_the_first_release_keeps_its_maps(addon, photo, tmp_path):
    def reopened():
        bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
        return bpy.context.scene.texcore.material

    def maps():
        return np.dstack([pixels(path_of(image)) for _, image in sorted(shown_images().items())])

    settings = bpy.context.scene.texcore.material
    settings.derive, settings.use_roughness, settings.roughness = "brightness", True, 0.4
    assert bpy.ops.texcore.material_from_image(filepath=photo, draft=True) == {"FINISHED"}
    before = maps()
    # That release stored none of these.
    settings.property_unset("derive"), settings.property_unset("use_roughness")
    bpy.context.object.active_material.texcore.property_unset("format")
    addon.handlers.unregister()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    addon.handlers.register()

    settings = reopened()
    assert (settings.derive, settings.use_roughness) == ("brightness", True)
    settings.derive = "auto"
    assert bpy.ops.texcore.generate() == {"FINISHED"} and np.array_equal(maps(), before)
    bpy.ops.wm.save_mainfile()
    assert reopened().derive == "auto"


def test_a_new_file_keeps_the_network_and_its_roughness(tmp_path):
    bpy.context.scene.texcore.material.roughness = 0.4
    bpy.context.scene.texcore.material.use_roughness = False
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    assert (bpy.context.scene.texcore.material.derive, bpy.context.scene.texcore.material.use_roughness) == (
        "auto",
        False,
    )
