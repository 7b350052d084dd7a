"""Mixes and sketches, through the backend."""

import shutil
from pathlib import Path

import bpy
import numpy as np
import pytest
from looks import paint, save
from session import group_of, path_of, pixels, pump, shown_images


@pytest.fixture
def moss(photo, tmp_path):
    return save(tmp_path / "moss.png", pixels(photo)[::-1, :, :3] * (0.2, 0.7, 0.1) + (0, 0.2, 0))


@pytest.fixture
def mixed(draft, moss):
    assert bpy.ops.texcore.mix(filepath=moss, draft=True) == {"FINISHED"}
    return bpy.context.object.active_material.texcore


def colour():
    return pixels(path_of(shown_images()["basecolor"]))


def mossy():
    return colour()[..., 1] - colour()[..., 0] > 0.12


def test_the_amount_and_a_mask_need_no_training_and_no_photo(addon, draft, moss, library):
    draft.texcore.mapping = "UPRIGHT"
    bpy.ops.texcore.mix(filepath=moss)
    record = bpy.context.object.active_material.texcore
    assert record.mapping == "UPRIGHT" and not draft.texcore.mixed and "moss" not in str(draft.texcore.current.paths())
    assert 0.3 < mossy().mean() < 0.7
    trained = library.path(record.model).read_bytes()
    Path(moss).unlink()
    record.mix_amount = 0.15
    assert 0.03 < mossy().mean() < 0.3
    bpy.ops.texcore.paint(kind="sketch")  # It lays out the first source, whose colours the model has.
    assert max(entry.color.g - entry.color.r for entry in record.palette.colors) < 0.05
    bpy.ops.texcore.close_paint()
    bpy.ops.texcore.paint(kind="mix_mask")
    paint(record.mix_mask, (1, 1, 1, 1), rows=(0.5, 1))
    bpy.ops.texcore.apply_paint()
    assert mossy()[40:56].mean() > 0.9 and mossy()[8:24].mean() < 0.1
    assert len(record.variants) == 1 and library.path(record.model).read_bytes() == trained
    bpy.ops.texcore.library_use(name=record.model)
    bpy.context.object.active_material.texcore.mix_amount = 1
    assert mossy().mean() > 0.9


def test_a_dragged_slider_is_drawn_once_at_rest(addon, mixed, windowed):
    folders = set(addon.places.unsaved_folder().iterdir())
    for amount in (0.6, 0.7, 0.9):
        mixed.mix_amount = amount
        addon.watch.beat()
    assert addon.tasks.current is None
    addon.watch.panel_state.seen = True
    try:
        pump(lambda: not mixed.is_stale and addon.tasks.current is None)
    finally:
        addon.watch.unregister()
        addon.watch.register()
    assert mossy().mean() > 0.75 and len(set(addon.places.unsaved_folder().iterdir()) - folders) == 1


def test_a_mix_across_the_object_has_variants_and_moves_packs_and_exports(addon, mixed, tmp_path):
    bpy.ops.texcore.make_variants(count=1)
    mixed.mix_where = "SLOPE"
    first = path_of(shown_images()["cover"])
    bpy.ops.texcore.apply_variant(index=[variant.seed for variant in mixed.variants].index(2))
    assert path_of(shown_images()["cover"]) != first and mossy().mean() < 0.05
    bpy.ops.texcore.export_variants(directory=str(tmp_path / "out"), preset="unreal")
    for folder in (tmp_path / "out").iterdir():
        assert [len(list((folder / part).glob("*.png"))) for part in ("", "first", "second", "cover")] == [4, 4, 4, 1]
    bpy.ops.texcore.no_repeat()
    assert "cover 2" in group_of().nodes
    bpy.ops.texcore.no_repeat(enable=False)
    (tmp_path / "project").mkdir()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "project" / "a.blend"))
    shutil.rmtree(addon.places.unsaved_folder())
    bpy.ops.texcore.pack()
    assert sum(bool(image.packed_file) for image in shown_images().values()) == 11


def test_a_second_source_that_cannot_be_read_is_refused_before_training(draft, photo, library, tmp_path):
    (tmp_path / "moss.png").write_text("no picture")
    for path, reason in ((tmp_path / "moss.png", r"moss\.png"), (tmp_path / "gone", "not exist"), (photo, "already")):
        with pytest.raises(RuntimeError, match=reason):
            bpy.ops.texcore.mix(filepath=str(path), seconds=300)
    assert bpy.context.object.active_material == draft and not list(library.folder.glob("*.safetensors"))


def test_an_unsaved_sketch_in_the_palettes_colours_is_followed_and_kept(photo, moss, tmp_path):
    picture = pixels(photo)[..., :3]
    picture[:, 64:] = pixels(moss)[:, 64:, :3]
    settings = bpy.context.scene.texcore.material
    settings.even_lighting, settings.size = "off", (128, 128)
    bpy.ops.texcore.material_from_image(filepath=save(tmp_path / "both.png", picture), draft=True)
    record = bpy.context.object.active_material.texcore
    bpy.ops.texcore.paint(kind="sketch")
    assert not np.any(record.sketch.pixels[:4000])
    colours = [np.array(entry.color) for entry in bpy.context.scene.tool_settings.image_paint.palette.colors]
    if bpy.app.version >= (5, 0):
        colours = [linear ** (1 / 2.2) for linear in colours]
    paint(record.sketch, (*max(colours, key=lambda c: c[1] - c[0]), 1), rows=(0.5, 1))
    paint(record.sketch, (*min(colours, key=lambda c: abs(c - 0.5).max()), 1), rows=(0, 0.5))
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))  # In the middle of painting.
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    bpy.ops.texcore.apply_paint()
    assert mossy()[76:116].mean() > 0.7 and mossy()[12:52].mean() < 0.3
