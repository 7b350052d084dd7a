"""Pointing instead of typing: corners, brushed masks, and upright placement."""

from pathlib import Path

import bpy
import numpy as np
import pytest
from looks import face_on, glowing, likeness, node, paint, save
from session import group_of, path_of, pixels, pump, render, shown_images

RED = (1, 0.1, 0.35, 1)


def colour():
    return pixels(path_of(shown_images()["basecolor"]))[..., :3]


def easel():
    return bpy.context.scene.texcore.easel


@pytest.fixture
def stained(photo, tmp_path):
    """The panel's photo has a blue stain on the left, and making a material of it trains nothing."""
    picture = pixels(photo)[..., :3]
    picture[48:80, 24:48] = (0, 0, 1)
    settings = bpy.context.scene.texcore.material
    settings.filepath, settings.draft, settings.size = save(tmp_path / "stained.png", picture), True, (128, 128)
    settings.even_lighting, settings.remove_shading, settings.variation = "off", "off", "keep"
    return settings


def blue():
    return (colour()[..., 2] - colour()[..., 0] > 0.5).mean()


def test_what_is_brushed_out_never_appears_even_after_reopening(stained, tmp_path):
    bpy.ops.texcore.material_from_image()
    assert blue() > 0.02
    bpy.ops.texcore.mark_photo(kind="ignore")
    with pytest.raises(RuntimeError, match="Nothing is painted"):
        bpy.ops.texcore.apply_paint()
    paint(easel().image, RED, (0.35, 0.65), (0.15, 0.4))
    bpy.ops.texcore.apply_paint()
    assert blue() == 0 and not easel().kind
    stained.filepath = stained.filepath
    assert stained.ignore_image is None  # It is the material's now, and not the next photo's.
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.texcore.generate(seed=2)
    assert blue() == 0


def test_dragged_corners_belong_to_their_photo(addon, stained, photo):
    corners = addon.core.corners
    bpy.ops.texcore.mark_photo(kind="corners")
    size = easel().image.size[:]
    points = corners.parse(stained.corners, size)
    assert corners.moved(points, 0, (127, 127), size) == points  # That would fold the frame.
    for index, place in ((0, (56, -30)), (3, (52, 128))):
        points = corners.moved(points, index, place, size)
    assert corners.grid(points, 1)[1] == (pytest.approx(points[1]), pytest.approx(points[2]))
    stained.corners = corners.spell(points)
    bpy.ops.texcore.apply_paint()
    assert stained.corners == "56,-30,115,13,115,115,52,128" and blue() == 0
    assert "Straightened" in " ".join(addon.tasks.outcome.notes)
    stained.filepath = photo
    assert not stained.corners
    stained.corners = "0,0,99,0,99,99,0,99"
    stained.filepath = photo
    assert stained.corners  # As a script types them, before or after the photo.


@pytest.fixture
def careless(tmp_path):
    """The panel's photo is a wall that is rolled by 12°, with a blue and white box at the bottom."""
    y, x = np.indices((256, 320))
    down, along = y * np.cos(0.21) + x * np.sin(0.21), x * np.cos(0.21) - y * np.sin(0.21)
    joint = (
        np.minimum(np.abs(down % 24 - 12), np.abs((along + down // 24 % 2 * 20) % 40 - 20)).clip(1, 2)[..., None] - 1
    )
    grain = np.random.default_rng(0).uniform(0.85, 1.15, (256, 320, 1))
    picture = (0.7 + joint * (np.array([0.55, 0.3, 0.2]) - 0.7)) * grain
    picture[:70, 200:270], picture[20:50, 220:250] = (0.05, 0.1, 0.9), 0.95
    settings = bpy.context.scene.texcore.material
    settings.filepath, settings.draft, settings.size = save(tmp_path / "wall.png", picture), True, (128, 128)
    return settings


def test_the_panel_shows_the_prepared_photo_until_a_step_is_switched(addon, careless, windowed):
    bpy.ops.texcore.material_from_image()
    assert "not the surface" in " ".join(pump().notes) and blue() == 0
    shown = pixels(addon.material.prepared.current(careless).preview)
    assert 0.02 < ((shown[..., 0] > 0.55) & (shown[..., 2] > 0.4) & (shown[..., 1] < 0.2)).mean() < 0.1
    careless.straighten = False
    assert addon.material.prepared.current(careless) is None
    bpy.ops.texcore.prepare_photo()
    pump()
    assert pixels(addon.material.prepared.current(careless).preview).shape == (256, 320, 4)


def test_marks_start_from_what_was_found_and_can_bring_it_back(addon, careless):
    bpy.ops.texcore.mark_photo(kind="corners")
    (left, top), (right, other) = addon.easel.session.shown_corners(bpy.context.scene)[:2]
    assert abs(np.degrees(np.arctan2(other - top, right - left))) == pytest.approx(12, abs=0.3) and min(top, other) < 0
    bpy.ops.texcore.close_paint()
    bpy.ops.texcore.mark_photo(kind="ignore")
    alpha = np.reshape(easel().image.pixels[:], (-1, 1024, 4))[..., 3]
    assert alpha[100, 750] == 1 and alpha[600, 200] == 0
    bpy.ops.texcore.close_paint()
    assert not careless.corners and careless.ignore_image is None

    bpy.ops.texcore.mark_photo(kind="ignore")
    easel().image.pixels.foreach_set(np.zeros(alpha.size * 4, np.float32))
    bpy.ops.texcore.apply_paint()
    assert "not the surface" not in " ".join(addon.tasks.outcome.notes) and careless.ignore_image
    bpy.ops.texcore.prepare_photo()
    assert not pixels(addon.material.prepared.current(careless).mask)[..., :3].any()


def test_a_phone_photo_is_marked_upright_and_a_broken_one_is_refused(stained, tmp_path):
    path = Path(save(tmp_path / "wide.png", np.zeros((40, 80, 3))))
    image = bpy.data.images.load(str(path))
    image.pixels[0], image.file_format = 0, "JPEG"
    image.save(filepath=str(path := path.with_suffix(".jpg")))
    turned = b"Exif\0\0MM\0*\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0\x06\0\0\0\0\0\0"
    path.write_bytes(b"\xff\xd8\xff\xe1\0" + bytes([len(turned) + 2]) + turned + path.read_bytes()[2:])
    stained.filepath = str(path)
    bpy.ops.texcore.mark_photo(kind="ignore")
    assert easel().backdrop.size[:] == (40, 80) and easel().image.size[:] == (512, 1024)
    bpy.ops.texcore.close_paint()
    assert stained.ignore_image is None
    path.write_bytes(b"no picture")
    with pytest.raises(RuntimeError, match=r"wide\.jpg"):
        bpy.ops.texcore.mark_photo(kind="corners")
    assert not easel().kind


def test_only_the_brushed_part_is_rolled_again(draft):
    record, before = draft.texcore, colour()
    bpy.context.scene.texcore.material.size = (32, 32)  # The variant is drawn as it was made.
    bpy.ops.texcore.paint(kind="reroll")
    paint(record.reroll, RED, (0.5, 1), (0, 0.6))
    bpy.ops.texcore.apply_paint()
    first = colour()
    bpy.ops.texcore.roll_again()
    for rolled, other in ((first, before), (colour(), first)):
        assert (rolled[:30] == other[:30]).all() and (rolled[34:, :36] != other[34:, :36]).mean() > 0.2
    assert len(record.variants) == 1 and record.reroll.packed_file
    bpy.ops.texcore.clear_paint(kind="reroll")
    assert (colour() == before).all()


def test_a_picture_that_cannot_be_a_mask_is_refused(draft, tmp_path):
    (tmp_path / "text.png").write_text("no picture")
    for path, reason in (
        (tmp_path / "text.png", "not a picture"),
        (save(tmp_path / "wide.png", np.ones((32, 64, 3))), "not the tile's shape"),
        (save(tmp_path / "black.png", np.zeros((32, 32, 3))), "all black"),
    ):
        with pytest.raises(RuntimeError, match=reason):
            bpy.ops.texcore.open_paint(kind="reroll", filepath=str(path))
    with pytest.raises(RuntimeError, match="not a mix"):
        bpy.ops.texcore.paint(kind="mix_mask")
    assert draft.texcore.reroll is None and not easel().kind


def test_a_stroke_on_the_object_shows_where_it_is_painted(addon, draft, tmp_path):
    """The material must find each point of the canvas where the brush, which goes by a UV map, puts it."""
    cube, record, settings = bpy.context.object, draft.texcore, bpy.context.scene.tool_settings.image_paint
    cube.rotation_euler, cube.scale, record.tile_size = (1.57, 0, 0.3), (1, 0.8, 1.2), 1.3
    glowing(draft)
    probe = bpy.data.materials.new("probe")
    probe.use_nodes = True
    uv, texture = (probe.node_tree.nodes.new(kind) for kind in ("ShaderNodeUVMap", "ShaderNodeTexImage"))
    uv.uv_map = addon.easel.tile_uv.NAME
    probe.node_tree.links.new(uv.outputs[0], texture.inputs[0])
    glowing(probe, "Color")
    for mapping, aspect in (("UV", 1), ("BOX", 1), ("BOX", 2), ("UPRIGHT", 1)):
        record.current.aspect, record.mapping = aspect, mapping
        bpy.ops.texcore.paint(kind="reroll", on_object=True)
        assert (cube.mode, settings.mode, settings.canvas) == ("TEXTURE_PAINT", "IMAGE", record.reroll)
        easel().tool = "ERASE"
        assert settings.brush.blend == "ERASE_ALPHA"
        paint(record.reroll, (0, 0, 0, 1))
        paint(record.reroll, (1, 1, 1, 1), (0.1, 0.6), (0.1, 0.4))
        texture.image = record.reroll
        for rotation in ((55, 0, 45), (125, 0, 225)):
            face_on(rotation, 3.5)
            shown = render(tmp_path / "shown.png")
            bpy.context.view_layer.material_override = probe
            assert likeness(shown, render(tmp_path / "painted.png")) > 0.97, (mapping, aspect)
            bpy.context.view_layer.material_override = None
        bpy.ops.texcore.close_paint()
        assert (cube.mode, settings.mode, settings.canvas) == ("OBJECT", "MATERIAL", None)
        assert settings.brush.blend == "MIX"
        assert cube.data.uv_layers.keys() == ["UVMap"] and "canvas 0" not in group_of().nodes


def test_upright_shows_the_tile_as_it_is_on_every_wall(draft, tmp_path):
    cube, tile = bpy.context.object, np.roll(colour(), (32, 32), (0, 1))
    draft.texcore.mapping, draft.texcore.occlusion, draft.texcore.tile_size = "UPRIGHT", 0, 2
    glowing(draft)
    for turned, heading in (((0, 0, 0), 0), ((0, 0, 0), 90), ((0, 0, 0), 180), ((90, 90, 30), 30), ((0, 180, 0), 270)):
        cube.rotation_euler, cube.scale = np.radians(turned), (1, 1.5, 2)
        face_on((90, 0, heading))
        assert likeness(render(tmp_path / "wall.png"), tile) > 0.95, (turned, heading)


def test_upright_bends_the_light_as_a_normal_map_does(draft, tmp_path):
    bpy.data.objects["Cube"].hide_render = True
    bpy.ops.mesh.primitive_plane_add(size=2, rotation=(np.pi / 2, 0, 0))
    bpy.context.object.data.materials.append(draft)
    draft.node_tree.links.remove(node(draft, "OUTPUT_MATERIAL").inputs["Displacement"].links[0])
    draft.texcore.mapping, draft.texcore.tile_size = "UV", 2
    glowing(draft, "Normal")
    face_on((90, 0, 0))
    expected = np.roll(render(tmp_path / "uv.png"), (32, 32), (0, 1))
    draft.texcore.mapping = "UPRIGHT"
    assert expected[..., 0].std() > 0.05 and np.abs(render(tmp_path / "upright.png") - expected).mean() < 0.01
