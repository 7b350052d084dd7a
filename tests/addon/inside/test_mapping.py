"""The mapping that is chosen, the size that it gives, and its seams. The maps are known, and no backend runs."""

import bpy
import numpy as np
import pytest
from looks import add, built_by_nodes, face_on, glowing, likeness, stones
from session import render

TILE = np.roll(stones()["basecolor"], (32, 32), (0, 1))
"""As it shows in a view of one tile's width, centred on the origin."""
STANDING = (np.pi / 2, 0, 0)


def shown(record, tmp_path, rotation=(90, 0, 0), side=2, output="Base Color"):
    record.occlusion = 0
    glowing(record.id_data, output)
    face_on(rotation, side)
    return render(tmp_path / "seen.png")[..., :3]


def test_the_mapping_suits_the_mesh(addon):
    for expected, kind, options, scale in (
        ("UV", "plane", {}, (3, 3, 1)),
        ("UV", "plane", {"rotation": STANDING}, (1, 1, 1)),
        ("UPRIGHT", "plane", {"rotation": STANDING}, (10, 2.5, 1)),
        ("UPRIGHT", "plane", {"rotation": (0, np.pi / 2, 0)}, (1, 1, 1)),
        ("UPRIGHT", "cube", {}, (1, 1, 1)),
        ("UPRIGHT", "cylinder", {"calc_uvs": False}, (1, 1, 3)),
        ("BOX", "ico_sphere", {}, (1, 1, 0.6)),
        ("BOX", "monkey", {}, (1, 1, 1)),
    ):
        add(kind, **options).scale = scale
        fit = addon.material.fitting.measure(bpy.context.object, None)
        assert (fit.mapping, fit.tower is not None) == (expected, kind == "cylinder"), (kind, options)


@pytest.mark.parametrize("how", ["mesh", "instance", "own material", "only in the render"])
def test_it_shows_on_what_geometry_nodes_build(lay, tmp_path, how):
    wall = bpy.context.object
    tree, last = built_by_nodes(wall, instanced=how == "instance")
    wall.modifiers[0].show_viewport = how != "only in the render"
    if how == "own material":
        setter, end = tree.nodes.new("GeometryNodeSetMaterial"), last.outputs[0].links[0].to_socket
        setter.inputs["Material"].default_value = bpy.data.materials.new("Own")
        tree.links.new(last.outputs[0], setter.inputs[0])
        tree.links.new(setter.outputs[0], end)
    lay()
    assert "Geometry nodes build" in lay.notes
    record = lay()  # The second takes the first one's place.
    assert record.mapping == "UPRIGHT" and len(wall.modifiers) == 2
    assert np.abs(shown(record, tmp_path) - TILE).mean() < 0.02


def test_a_slot_without_faces_is_named(lay):
    bpy.context.object.data.materials.append(None)
    bpy.context.object.active_material_index = 1
    lay()
    assert "press Assign" in lay.notes


@pytest.mark.parametrize("mapping", ["UV", "BOX", "UPRIGHT"])
def test_the_tile_and_its_normals_turn_and_are_level_on_an_imported_object(lay, tmp_path, mapping):
    add("plane", size=4, rotation=STANDING)
    record = lay()
    record.mapping, record.rotation = mapping, np.pi / 2
    assert likeness(shown(record, tmp_path), np.rot90(TILE, -1)) > 0.99  # The bottom row comes first.
    seen = shown(record, tmp_path, output="Normal")[..., 0]
    across = 1 - 2 * np.rot90(np.roll(stones()["normal"], (32, 32), (0, 1)), -1)[..., 1]
    assert np.abs(seen**2.2 - across.clip(0)).mean() < 0.01


def test_features_keep_their_size_in_a_larger_map_and_on_other_uvs(lay, tmp_path):
    add("plane", size=2)
    record = lay()
    before = shown(record, tmp_path, (0, 0, 0))
    lay(stones(128, 64), record=record)
    assert (record.mapping, record.tile_size) == ("UV", pytest.approx(4))
    assert np.abs(shown(record, tmp_path, (0, 0, 0)) - before).mean() < 0.01
    bpy.ops.texcore.apply_variant(index=0)
    assert record.tile_size == pytest.approx(2)
    bpy.context.object.hide_render = True
    add("plane", size=10).data.materials.append(record.id_data)
    assert np.abs(shown(record, tmp_path, (0, 0, 0)) - before).mean() < 0.01


def test_courses_are_counted_and_give_the_size(lay):
    y, x = np.indices((192, 192))
    joints = (y % 12 < 2) | ((x + y // 12 * 19) % 48 < 2)
    record = lay({"basecolor": np.where(joints[..., None], 0.8, (0.5, 0.2, 0.1))}, scale=3)
    assert record.size_guessed and record.course == pytest.approx(0.075)
    record.course = 0.1
    assert record.tile_size == pytest.approx(1.6) and not record.size_guessed


def test_a_line_is_carried_through_the_photos_perspective(addon, lay):
    record = lay(corners=[40, 0, 60, 0, 100, 100, 0, 100])
    for edge in ([40, 0, 60, 0], [0, 100, 100, 100], [40, 0, 0, 100]):
        addon.material.sizing.set_by_line(record, edge, (100, 100), 3.0)
        assert record.tile_size == pytest.approx(3)
    with pytest.raises(addon.core.errors.AddonError, match="horizon"):
        addon.material.sizing.set_by_line(record, [50, -90, 50, 50], (100, 100), 1.0)


def test_measuring_without_a_photo_goes_by_the_tile(lay):
    record = lay()
    bpy.ops.texcore.measure()
    with pytest.raises(RuntimeError, match="too short"):
        bpy.context.scene.texcore.easel.line = (5, 5, 6, 5)
        bpy.ops.texcore.apply_measure()
    bpy.ops.texcore.close_paint()
    bpy.ops.texcore.measure(line=(0, 8, 16, 8), length=0.3)
    assert record.tile_size == pytest.approx(1.2) and not bpy.context.scene.texcore.easel.kind


@pytest.mark.parametrize("radius", [1.3, 0.8])
def test_a_round_tower_has_no_edge_and_true_rows(lay, tmp_path, radius):
    """Four tiles go round the first. The second meets itself at the back, where heights decide."""
    add("cylinder", radius=radius, depth=4, location=(0, 0, 0))
    record = lay()
    record.tile_size = 2
    assert likeness(shown(record, tmp_path)[:, 24:40], TILE[:, 24:40]) > 0.97
    for heading in (45, 100, 180):
        seen = shown(record, tmp_path, (90, 0, heading), side=1)
        assert np.abs(np.diff(seen, axis=1)).mean((0, 2)).max() < 0.05, heading
        assert seen[..., 2].std(1).max() < 0.02


@pytest.mark.parametrize("variants", [1, 3])
def test_box_does_not_fade_between_its_sides(addon, lay, tmp_path, variants):
    """The colour is black or white, so any grey is a blend. The tile is oblong."""
    add("ico_sphere", smooth=True, subdivisions=3)
    maps = stones(128, 64)
    record = lay(maps | {"basecolor": (maps["height"] > 0.5).repeat(4, 0).repeat(4, 1)}, scale=4)
    for _ in range(variants * (variants > 1)):
        tile = record.tiles.add()
        tile.thumbnail, tile.maps, tile.aspect = record.current.thumbnail, record.current.maps, 2
    addon.material.making.lay_tiles(record, variants > 1)
    seen = shown(record, tmp_path, (55, 0, 45), side=1.3)[..., 0]
    assert record.mapping == "BOX" and 0.3 < seen.mean() < 0.8 and ((seen > 0.2) & (seen < 0.95)).mean() < 0.1


def test_a_large_floor_is_cut_near_the_camera_or_says_what_it_needs(addon, lay):
    floor, scene = add("plane", size=30), bpy.context.scene
    record, displacing = lay(), addon.material.displacing
    record.relief = "DISPLACE"
    assert "2,100,000 faces" in displacing.lack(floor, record, scene)
    assert "near" in displacing.subdivide(floor, record, scene) and not displacing.lack(floor, record, scene)
    scene.render.engine = "BLENDER_WORKBENCH"
    assert "Choose Cycles" in displacing.subdivide(floor, record, scene) and len(floor.modifiers) == 1


def test_a_displaced_wall_keeps_its_side(lay, tmp_path):
    record = lay()
    record.relief, record.depth = "DISPLACE", 0.4
    bpy.ops.texcore.subdivide()
    bpy.context.object.modifiers[0].render_levels = 5
    assert likeness(shown(record, tmp_path)[8:-8, 8:-8], TILE[8:-8, 8:-8]) > 0.98
