"""Bake, and assets. The maps are known, so that only a preset needs the backend."""

import json
import struct

import bpy
import numpy as np
import pytest
import session
from looks import add, built_by_nodes, face_on, node, stones
from session import path_of, pump, render

KINDS = ("objects", "meshes", "materials", "node_groups", "images", "scenes", "collections")


def blocks():
    return {kind: set(getattr(bpy.data, kind).keys()) - {"Render Result"} for kind in KINDS}


def seen(tmp_path):
    scene = bpy.context.scene
    scene.render.film_transparent, scene.cycles.samples, scene.cycles.max_bounces = True, 4, 0
    face_on((65, 0, 40), 4)
    return render(tmp_path / "seen.png")


def round_trip(tmp_path, size=128):
    """The mean difference in levels between the selected objects and their .glb, and that file's JSON."""
    before, originals, path = seen(tmp_path), bpy.context.selected_objects, tmp_path / "é #1.glb"
    assert bpy.ops.texcore.bake(size=size, filepath=str(path)) == {"FINISHED"}
    assert np.array_equal(seen(tmp_path), before) and bpy.context.selected_objects == originals
    for one in originals:
        one.hide_render = True
    bpy.ops.import_scene.gltf(filepath=str(path))
    after, data = seen(tmp_path), path.read_bytes()
    assert np.abs(after[..., 3] - before[..., 3]).mean() < 0.02
    document = json.loads(data[20 : 20 + struct.unpack_from("<I", data, 12)[0]])
    return 255 * np.abs(after - before)[before[..., 3] > 0.99][:, :3].mean(), document


def tint(addon, material, kind="HueSaturation", **inputs):
    wiring, colour = addon.material.wiring.Wiring(material.node_tree), node(material, "BSDF_PRINCIPLED").inputs[0]
    added = wiring.add(kind, 0, {"Color": colour.links[0].from_socket, **inputs})
    wiring.feed(colour, added.outputs[0])
    return wiring, added


@pytest.mark.parametrize("kind", ["cube", "cylinder"])
def test_a_wall_keeps_its_tile_also_under_a_tint(addon, lay, tmp_path, kind):
    add(kind, rotation=(0, 0, 0.3)).scale = (-1.5, 0.5, 1) if kind == "cube" else (1.3, 1.3, 1)
    record = lay()
    record.tile_size, record.rotation, record.bump = 2, 0.4 * (kind == "cube"), 1.5
    tint(addon, record.id_data, Hue=0.2)
    difference, document = round_trip(tmp_path, size=16)
    assert difference < 1.5 and len(document["materials"]) == 1
    (baked,) = bpy.data.collections["Baked"].objects
    assert baked.active_material.node_tree.nodes["basecolor"].image.size[:] == (64, 64)
    bpy.context.view_layer.objects.active = next(
        one for one in bpy.data.objects if one.active_material == record.id_data
    )
    bpy.ops.texcore.export_variants(directory=str(tmp_path / "out"))
    assert "leave out your own nodes: Hue" in " ".join(addon.tasks.outcome.notes)


def test_a_rock_without_uvs_under_the_artists_nodes(addon, lay, tmp_path):
    rock = add("ico_sphere", smooth=True, calc_uvs=False, rotation=(1.57, 0, 0))
    rock.scale = (1.6, 0.8, 1.1)
    material = lay().id_data
    wiring, added = tint(addon, material)
    wiring.feed(added.inputs["Hue"], wiring.add("ObjectInfo", 0).outputs["Random"])
    wiring.feed(added.inputs["Value"], wiring.add("TexNoise", 0, {"Scale": 1.5, "Detail": 0}).outputs[0])
    difference, document = round_trip(tmp_path)
    assert difference < 1.5 and not rock.data.uv_layers
    assert "TANGENT" in document["meshes"][0]["primitives"][0]["attributes"]


def test_mixed_shaders_give_mixed_maps(addon):
    material = bpy.context.object.active_material
    wiring = addon.material.wiring.Wiring(material.node_tree)
    red = wiring.add("BsdfPrincipled", 0, {"Base Color": (1, 0, 0, 1), "Roughness": 0.2, "Metallic": 1})
    blue = wiring.add("BsdfDiffuse", 0, {"Color": (0, 0, 1, 1)})
    solid = wiring.add("MixShader", 0, {0: 0.25, 1: red.outputs[0], 2: blue.outputs[0]})
    veil = wiring.add("MixShader", 0, {0: 0.4, 1: solid.outputs[0], 2: wiring.add("BsdfTransparent", 0).outputs[0]})
    wiring.feed(node(material, "OUTPUT_MATERIAL").inputs[0], veil.outputs[0])
    bpy.ops.texcore.bake(size=16)
    nodes = bpy.data.objects["Cube_baked"].active_material.node_tree.nodes
    for name, value in (("basecolor", 0.75 ** (1 / 2.2)), ("roughness", 0.4), ("metallic", 0.75), ("opacity", 0.6)):
        assert session.pixels(path_of(nodes[name].image))[..., 0] == pytest.approx(value, abs=0.01), name


def test_instances_and_any_other_material_are_baked(addon, tmp_path):
    target = bpy.context.object
    tree, last = built_by_nodes(target, instanced=True)
    setter, end = tree.nodes.new("GeometryNodeSetMaterial"), last.outputs[0].links[0].to_socket
    setter.inputs["Material"].default_value = target.active_material
    tree.links.new(last.outputs[0], setter.inputs[0])
    tree.links.new(setter.outputs[0], end)
    shader = node(target.active_material, "BSDF_PRINCIPLED").inputs
    shader["Metallic"].default_value, shader["Emission Strength"].default_value = 1, 2
    shader["Emission Color"].default_value = (0.7, 0.1, 0, 1)
    difference, document = round_trip(tmp_path, 64)
    assert difference < 1.5 and "emissiveTexture" in document["materials"][0]


def test_overlapping_uvs_are_made_anew_and_good_ones_stay(addon):
    meshes, mesh = addon.baking.meshes, bpy.context.object.data
    every, areas = np.ones(6, bool), np.ones(6)
    assert meshes.own_atlas(mesh, every, areas) is not None
    for corner in range(4):
        mesh.uv_layers[0].uv[corner].vector = mesh.uv_layers[0].uv[4 + corner].vector
    assert meshes.own_atlas(mesh, every, areas) is None


def test_a_cancelled_or_refused_bake_leaves_nothing(addon, lay, windowed, tmp_path):
    add("monkey")
    record = lay()
    before = blocks()
    bpy.ops.texcore.bake(size=16, filepath=str(tmp_path / "a.glb"))
    pump(lambda: addon.tasks.current.activity.stage.startswith("Baking"))
    bpy.ops.texcore.cancel()
    assert pump().code == "cancelled" and blocks() == before and not (tmp_path / "a.glb").exists()
    record.current.paths()["normal"].unlink()
    session.shown_images()["normal"].buffers_free()
    with pytest.raises(RuntimeError, match="is missing"):
        bpy.ops.texcore.bake(size=16)
    assert blocks() == before


def test_the_maps_are_packed_by_the_preset(lay, tmp_path):
    lay()
    bpy.ops.texcore.bake(preset="unreal", filepath=str(tmp_path / "wall"))
    (folder,) = (tmp_path / "wall_unreal").iterdir()
    assert {path.stem.rpartition("_")[2] for path in folder.iterdir()} >= {"D", "N", "ORM"}
    flipped = session.pixels(folder / "T_stones_N.png")[..., 1]
    assert np.abs(1 - flipped - stones()["normal"][..., 1]).mean() < 0.01 and (tmp_path / "wall.glb").exists()


def test_an_asset_moves_renders_without_the_add_on_and_is_edited_with_it(addon, draft, photo, tmp_path):
    draft.texcore.tile_size, name, library = 0.7, draft.name, tmp_path / "library"
    library.mkdir()
    (library / "blender_assets.cats.txt").write_text("VERSION 1\n\n313ea471-7c81-4de6-af81-fb04c3535d0e:Mine:Mine\n")
    expected, before = render(tmp_path / "before.png"), blocks()
    for _ in range(2):
        bpy.ops.texcore.publish(library=str(library), catalogue="Stone/Gra:vel")
    known = bpy.context.preferences.filepaths.asset_libraries
    known.remove(known["library"])
    assert blocks() == before and draft.asset_data is None
    moved = library.rename(tmp_path / "moved")
    (blend,) = moved.rglob("*.blend")
    mine, ours = (line.split(":") for line in (moved / "blender_assets.cats.txt").read_text().splitlines()[2:])
    assert (mine[1], ours[1]) == ("Mine", "Stone/Gra-vel")
    type(tmp_path)(photo).unlink()

    def appended():
        with bpy.data.libraries.load(str(blend), assets_only=True) as (listed, wanted):
            assert listed.materials == [name]
            wanted.materials = [name]
        bpy.context.object.active_material = wanted.materials[0]
        return wanted.materials[0]

    bpy.ops.preferences.addon_disable(module=session.MODULE)
    try:
        asset = appended()
        assert render(tmp_path / "after.png") == pytest.approx(expected, abs=0.01)
    finally:
        bpy.ops.preferences.addon_enable(module=session.MODULE)
    assert asset.asset_data.catalog_id == ours[0] and max(asset.preview.image_pixels_float) > 0.3
    assert all(path_of(image).is_relative_to(moved) for image in session.shown_images().values())
    assert bpy.ops.texcore.generate(seed=4) == {"FINISHED"} and asset.texcore.tile_size == pytest.approx(0.7)
