"""A mix across a whole object, from layers whose every value is known: the first is red, and the second green."""

import json

import bpy
import numpy as np
import pytest
import session
from looks import face_on, glowing, node, save, upstream
from session import render

COVER = (np.random.default_rng(0).permutation(64).reshape(8, 8).repeat(8, 0).repeat(8, 1) + 0.5) / 64


@pytest.fixture
def record(addon, tmp_path):
    def flat(name, *colour):
        return save(tmp_path / "maps" / f"{name}.png", np.ones((64, 64, 3)) * colour)

    first = {"basecolor": flat("red", 1, 0, 0), "roughness": flat("black", 0), "height": flat("low", 0.5)}
    second = {"basecolor": flat("green", 0, 1, 0), "roughness": flat("white", 1), "height": flat("high", 1)}
    second["metallic"] = second["roughness"]
    layers = {"first": first, "second": second, "cover": save(tmp_path / "maps" / "cover.png", np.dstack([COVER] * 3))}
    variant = {"seed": 1, "maps": second | first, "thumbnail": first["basecolor"], "layers": layers}
    delivery = addon.material.delivery.Delivery.to_object(addon.core.steps.Activity(), "mix", bpy.context.object)
    delivery.mixed = True
    made = delivery.add({"variants": [variant], "size": [64, 64], "settings": {"mix_amount": 0.5}}, show=True)
    made.mapping = "UPRIGHT"
    glowing(made.id_data)
    face_on((90, 0, 0))
    return made


def green(tmp_path):
    return render(tmp_path / "seen.png")[..., 1]


def paint_vertices(shade):
    mesh = bpy.context.object.data
    for vertex, value in zip(mesh.vertices, mesh.color_attributes["Texcore Mix"].data, strict=True):
        value.color = (*[shade(vertex.co)] * 3, 1)
    mesh.update()


def test_grey_paint_covers_what_lies_under_it_in_every_map(record, tmp_path):
    record.mix_where = "PAINT"
    assert not green(tmp_path).any()
    bpy.ops.texcore.paint_vertices()
    assert bpy.context.mode == "PAINT_VERTEX"
    bpy.ops.texcore.paint_vertices()
    paint_vertices(lambda place: 0.3)
    expected = np.roll(COVER, (32, 32), (0, 1)) < 0.3
    for output in ("Roughness", "Metallic", "Base Color"):
        glowing(record.id_data, output)
        seen = green(tmp_path)
        assert ((seen > 0.5) == expected).mean() > 0.97
        assert ((seen > 0.05) & (seen < 0.95)).mean() < 0.03  # No cross-fade.
    paint_vertices(lambda place: 1)
    assert green(tmp_path).min() > 0.99
    record.growth = 0.25
    assert green(tmp_path).mean() == pytest.approx(0.5, abs=0.04)


def test_a_stroke_does_not_repeat_and_needs_no_add_on(record, tmp_path):
    record.mix_where, record.tile_size = "PAINT", 0.5
    bpy.ops.texcore.paint_vertices()
    bpy.ops.texcore.add_vertices()
    bpy.ops.texcore.paint_vertices()
    paint_vertices(lambda place: float(abs(place.x - 0.5) < 0.2))
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.preferences.addon_disable(module=session.MODULE)
    try:
        bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
        seen = green(tmp_path)
    finally:
        bpy.ops.preferences.addon_enable(module=session.MODULE)
    assert seen[:, 45:51].min() > 0.99 and not seen[:, :36].any()


@pytest.mark.parametrize("mapping", ["UV", "BOX", "UPRIGHT"])
def test_it_grows_on_top_in_patches_larger_than_the_tile(record, tmp_path, mapping):
    record.mix_where, record.mapping, record.tile_size = "SLOPE", mapping, 0.5
    side = green(tmp_path).mean()
    face_on((0, 0, 0))
    top = green(tmp_path)
    assert side < 0.25 and top.mean() > 0.55
    assert np.ptp(top.reshape(4, 16, 4, 16).mean((1, 3))) > 0.2
    face_on((180, 0, 0))
    assert not green(tmp_path).any()


def test_it_grows_where_the_wall_meets_the_floor(record, tmp_path):
    record.mix_where = "OCCLUSION"
    bpy.ops.mesh.primitive_plane_add(size=10, location=(0, 0, -1))
    seen = green(tmp_path)
    assert seen[1:6].mean() > 0.4 and seen[32:].mean() < 0.03
    record.reach = 3
    assert green(tmp_path)[32:].mean() > 0.1


def test_the_first_shows_through_the_seconds_holes(record, tmp_path):
    record.current.layers = json.dumps(json.loads(record.current.layers) | {"second opacity": "black.png"})
    record.mix_where, record.growth = "SLOPE", 1
    face_on((0, 0, 0))
    assert not green(tmp_path).any()
    glowing(record.id_data, "Alpha")
    assert green(tmp_path).min() > 0.99


def test_both_heights_displace(record):
    record.mix_where, record.relief = "SLOPE", "DISPLACE"
    moved = node(record.id_data, "OUTPUT_MATERIAL").inputs["Displacement"]
    assert upstream(moved) == {"height", "second", "cover"}
    record.mix_where = "TILE"
    assert upstream(moved) == {"height"}


def test_a_mix_in_corners_with_no_repeat_is_baked_as_it_is_seen(addon, record, tmp_path):
    """It is also the largest shader that there is, and Cycles renders one black if it has no room for it."""
    cube, layers = bpy.context.object, json.loads(record.current.layers)
    normal = save(tmp_path / "maps" / "normal.png", np.ones((8, 8, 3)) * (0.5, 0.5, 1))
    layers |= {"normal": normal, "second normal": normal, "ao": "white.png", "second ao": "white.png"}
    for _ in range(3):
        tile = record.tiles.add()
        tile.thumbnail, tile.maps, tile.layers = record.current.thumbnail, record.current.maps, json.dumps(layers)
    record.no_repeat, record.mix_where = True, "OCCLUSION"
    bpy.ops.mesh.primitive_plane_add(size=10, location=(0, 0, -1))
    bpy.context.object.select_set(False)
    cube.select_set(True)
    shader, output = (node(record.id_data, kind) for kind in ("BSDF_PRINCIPLED", "OUTPUT_MATERIAL"))
    record.id_data.node_tree.links.new(shader.outputs[0], output.inputs["Surface"])
    assert render(tmp_path / "lit.png")[32:, :, 0].mean() > 0.05
    bpy.ops.texcore.bake(size=32)
    cube.hide_render, baked = True, bpy.data.objects["Cube_baked"]
    bpy.context.scene.collection.objects.link(baked)
    colour = baked.active_material.node_tree.nodes["basecolor"].outputs["Color"]
    baked.active_material.node_tree.links.new(colour, node(baked.active_material, "OUTPUT_MATERIAL").inputs["Surface"])
    seen = render(tmp_path / "baked.png")
    assert seen[1:6, :, 1].mean() > 0.3 and seen[32:, :, 1].mean() < 0.05 and seen[32:, :, 0].mean() > 0.9
