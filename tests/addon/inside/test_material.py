import json
import sys
from pathlib import Path

import bpy
import numpy as np
import pytest
from looks import floor, likeness, node, upstream
from session import group_of, path_of, pixels, render, shown_images


def test_a_photo_becomes_a_wired_material(photo, library):
    own = bpy.context.object.active_material
    nodes = len(own.node_tree.nodes)
    assert bpy.ops.texcore.material_from_image(filepath=photo, width=80, height=48) == {"FINISHED"}
    material = bpy.context.object.active_material
    material.texcore.mapping = "UV"  # The others blend their sides by height.
    shader = node(material, "BSDF_PRINCIPLED").inputs
    assert upstream(shader["Base Color"]) == {"basecolor", "ao"}
    assert upstream(shader["Roughness"]) == {"roughness"}
    assert upstream(shader["Normal"]) == {"normal"}
    material.texcore.relief = "DISPLACE"
    assert upstream(node(material, "OUTPUT_MATERIAL").inputs["Displacement"]) == {"height"}
    for name, image in shown_images().items():
        assert image.size[:] == (80, 48)
        assert image.colorspace_settings.name == ("sRGB" if name == "basecolor" else "Non-Color")
    assert shown_images()["height"].is_float  # 16 bits, so it does not band.
    assert own.use_fake_user and len(own.node_tree.nodes) == nodes
    assert "torch" not in sys.modules

    model = library.path(material.texcore.model)
    trained = model.read_bytes()
    assert bpy.ops.texcore.train_more() == {"FINISHED"}
    assert model.read_bytes() != trained and len(list(library.folder.glob("*.safetensors"))) == 1
    assert bpy.ops.texcore.generate(width=32, seed=7) == {"FINISHED"}
    assert shown_images()["normal"].size[:] == (32, 32)
    assert [variant.seed for variant in material.texcore.variants] == [1, 7]


@pytest.mark.parametrize("mapping", ["UV", "BOX"])
def test_tiles_have_their_real_size_and_no_repeat_breaks_the_grid(draft, tmp_path, mapping):
    floor(draft, 8)
    draft.texcore.mapping, draft.texcore.tile_size = mapping, 2

    def cells():
        return render(tmp_path / "floor.png").reshape(4, 32, 4, 32, 4).swapaxes(1, 2).reshape(16, 32, 32, 4)

    first, *others = cells()
    assert min(likeness(first, cell) for cell in others) > 0.7
    if mapping == "UV":
        colour = pixels(path_of(shown_images()["basecolor"]))
        assert likeness(first, colour.reshape(32, 2, 32, 2, 4).mean((1, 3))) > 0.7
        assert abs(first[..., :3].mean() - colour[..., :3].mean()) < 0.08
    assert bpy.ops.texcore.no_repeat() == {"FINISHED"}
    first, *others = cells()[:, 8:24, 8:24]  # Variants share their borders, which are most of so small a tile.
    alike = [likeness(first, cell) for cell in others]
    assert min(alike) < max(alike) - 0.2
    assert bpy.ops.texcore.no_repeat(enable=False) == {"FINISHED"}
    assert "basecolor 1" not in group_of().nodes


def test_box_mapping_keeps_its_size_on_a_scaled_object(draft, tmp_path):
    plane = floor(draft, 4)
    draft.texcore.mapping = "BOX"
    before = render(tmp_path / "before.png")
    plane.scale = (3, 5, 1)
    assert likeness(before, render(tmp_path / "after.png")) > 0.9


def test_displacement_moves_the_surface(draft, tmp_path):
    bpy.context.scene.render.film_transparent = True
    draft.texcore.depth = 1.5
    bpy.ops.texcore.subdivide()
    bpy.context.object.modifiers[0].render_levels = 4
    outline = render(tmp_path / "bump.png")[..., 3]
    draft.texcore.relief = "DISPLACE"
    assert np.abs(render(tmp_path / "displaced.png")[..., 3] - outline).sum() > 30


def test_the_size_follows_the_uv_map_or_its_absence(photo):
    cube = bpy.context.object
    cube.scale = (3, 3, 3)
    bpy.ops.object.mode_set(mode="EDIT")
    bpy.ops.texcore.material_from_image(filepath=photo, draft=True)
    bpy.ops.object.mode_set(mode="OBJECT")
    cube.active_material.texcore.mapping, cube.active_material.texcore.tile_size = "UV", 2
    assert group_of().nodes["Tile Mapping"].inputs["Scale"].default_value[0] == pytest.approx(12)  # 6 m a quarter.
    cube.data.uv_layers.remove(cube.data.uv_layers[0])
    bpy.ops.texcore.material_from_image(filepath=photo, draft=True)
    assert cube.active_material.texcore.mapping == "UPRIGHT"


@pytest.mark.parametrize("mapping", ["UV", "BOX", "UPRIGHT"])
def test_gltf_gets_every_map(draft, tmp_path, mapping):
    draft.texcore.mapping, draft.texcore.tile_size = mapping, 2
    bpy.ops.export_scene.gltf(filepath=str(tmp_path / "out.gltf"), export_format="GLTF_SEPARATE")
    exported = json.loads((tmp_path / "out.gltf").read_text())
    (material,) = exported["materials"]
    textures = material | material["pbrMetallicRoughness"]
    for slot, word in (
        ("baseColor", "basecolor"),
        ("normal", "normal"),
        ("metallicRoughness", "rough"),
        ("occlusion", "ao"),
    ):
        texture = textures[f"{slot}Texture"]
        assert word in exported["images"][exported["textures"][texture["index"]]["source"]]["name"]
        assert texture["extensions"]["KHR_texture_transform"]["scale"] == pytest.approx([4, 4])


def test_the_users_nodes_are_never_overwritten(draft, addon):
    tint = draft.node_tree.nodes.new("ShaderNodeHueSaturation")
    colour = node(draft, "BSDF_PRINCIPLED").inputs["Base Color"]
    draft.node_tree.links.new(colour.links[0].from_socket, tint.inputs["Color"])
    draft.node_tree.links.new(tint.outputs[0], colour)
    draft.texcore.mapping = "UV"
    twin = draft.copy()
    draft.texcore.mapping = "BOX"
    assert colour.links[0].from_node == tint and upstream(colour) == {"basecolor", "ao", "height"}
    assert upstream(node(twin, "BSDF_PRINCIPLED").inputs["Base Color"]) == {"basecolor", "ao"}

    group_of().nodes.new("ShaderNodeGamma").name = "mine"
    bpy.ops.texcore.generate(seed=5)
    assert "_5" in path_of(shown_images()["basecolor"]).parent.name
    draft.texcore.mapping = "UV"
    assert "mine" in group_of().nodes and "changed the nodes" in addon.tasks.outcome.message


def test_a_folder_of_maps(photo, tmp_path):
    folder = tmp_path / "Metal.01"
    folder.mkdir()
    for name in ("Color", "Metalness", "Opacity"):
        (folder / f"Metal_{name}.png").write_bytes(Path(photo).read_bytes())
    settings = bpy.context.scene.texcore.material
    settings.source, settings.folder, settings.draft, settings.format = "FOLDER", str(folder), True, "exr"
    assert bpy.ops.texcore.material_from_image() == {"FINISHED"}
    bpy.context.object.active_material.texcore.mapping = "UV"
    shader = node(bpy.context.object.active_material, "BSDF_PRINCIPLED").inputs
    assert (upstream(shader["Metallic"]), upstream(shader["Alpha"])) == ({"metallic"}, {"opacity"})
    assert "Linear" in shown_images()["basecolor"].colorspace_settings.name


@pytest.mark.parametrize("kind", ["packed", "painted", "generated", "float"])
def test_any_blender_image(photo, kind):
    expected = pixels(photo)[..., :3].mean((0, 1))
    if kind in ("packed", "painted"):
        image = bpy.data.images.load(photo)
        image.pack()
        Path(photo).unlink()
    else:
        image = bpy.data.images.new("../up", 128, 128, float_buffer=kind == "float")
    if kind == "generated":
        image.generated_color = (0.0, 1.0, 0.0, 1)
        expected = (0, 1, 0)
    elif kind != "packed":
        image.pixels = [0.214, 0.0, 1.0, 1.0] * 128 * 128
        expected = (0.5 if kind == "float" else 0.214, 0, 1)
    dirty = image.is_dirty
    assert bpy.ops.texcore.material_from_image(image=image.name, draft=True) == {"FINISHED"}
    assert pixels(path_of(shown_images()["basecolor"]))[..., :3].mean((0, 1)) == pytest.approx(expected, abs=0.04)
    assert image.is_dirty == dirty


def test_a_dropped_file_becomes_the_example(photo):
    bpy.context.scene.texcore.material.source = "IMAGE"
    bpy.ops.texcore.drop(filepath=photo)
    assert bpy.ops.texcore.material_from_image(draft=True) == {"FINISHED"}
    assert bpy.context.object.active_material.name == Path(photo).stem


@pytest.mark.parametrize("fault", ["missing", "empty", "cut off", "size"])
def test_bad_input_gets_one_line_and_changes_nothing(addon, photo, fault):
    path, before = Path(photo), set(addon.places.unsaved_folder().glob("*"))
    if fault == "missing":
        path.unlink()
    elif fault != "size":
        path.write_bytes(path.read_bytes()[: 0 if fault == "empty" else 900])
    with pytest.raises(RuntimeError) as failure:
        bpy.ops.texcore.material_from_image(filepath=photo, width=3 if fault == "size" else 64)
    assert len(str(failure.value).strip().splitlines()) == 1
    assert ("too small" if fault == "size" else path.name) in str(failure.value)
    assert bpy.context.object.active_material.name == "Material"
    assert set(addon.places.unsaved_folder().glob("*")) == before
