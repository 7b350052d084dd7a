"""Results outlive saving, moving and the add-on itself."""

import shutil

import bpy
import pytest
import session
from session import path_of, render, shown_images


def all_inside(folder):
    ours = [image for image in bpy.data.images if image.source == "FILE"]
    return ours and all(
        image.filepath.startswith("//") and path_of(image).is_relative_to(folder) and path_of(image).is_file()
        for image in ours
    )


def test_an_unsaved_file_saved_moved_and_opened_without_the_add_on(addon, photo, tmp_path):
    bpy.ops.texcore.material_from_image(image=bpy.data.images.new("painted", 64, 64).name, draft=True)
    bpy.ops.texcore.material_from_image(filepath=photo, draft=True)
    bpy.ops.texcore.make_variants(count=1)
    assert not path_of(shown_images()["height"]).is_relative_to(bpy.app.tempdir)
    expected = render(tmp_path / "before.png")
    (tmp_path / "projet é").mkdir()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "projet é" / "a.blend"))
    shutil.rmtree(addon.places.unsaved_folder())
    moved = (tmp_path / "projet é").rename(tmp_path / "moved")

    bpy.ops.wm.open_mainfile(filepath=str(moved / "a.blend"))
    assert all_inside(moved) and not any(image.packed_file for image in bpy.data.images)
    bpy.ops.texcore.apply_variant(index=1)
    bpy.context.object.active_material = bpy.data.materials["painted"]
    bpy.ops.texcore.make_variants(count=1)  # Its example moved with it.
    assert all_inside(moved)

    bpy.ops.preferences.addon_disable(module=session.MODULE)
    try:
        bpy.ops.wm.open_mainfile(filepath=str(moved / "a.blend"))
        assert render(tmp_path / "after.png") == pytest.approx(expected, abs=0.01)
    finally:
        bpy.ops.preferences.addon_enable(module=session.MODULE)


def test_save_copy_save_as_and_collect(draft, tmp_path):
    for name in ("copy", "first", "deep/second"):
        (tmp_path / name).mkdir(parents=True)
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "copy" / "a.blend"), copy=True)
    assert all(path_of(image).is_file() for image in shown_images().values())
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "first" / "a.blend"))
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "deep/second" / "a.blend"))
    bpy.ops.texcore.make_variants(count=1)
    assert not all_inside(tmp_path / "deep")
    bpy.ops.texcore.collect_files()
    assert all_inside(tmp_path / "deep")
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "copy" / "a.blend"))
    assert all_inside(tmp_path / "copy")


def test_packing_takes_only_the_maps_in_use(draft, tmp_path):
    bpy.ops.texcore.make_variants(count=2)
    bpy.ops.texcore.pack()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    shutil.rmtree(tmp_path / "texcore")
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    assert sum(bool(image.packed_file) for image in bpy.data.images) == 5
    assert all(image.size[0] == 64 for image in shown_images().values())


def test_a_folder_that_cannot_be_written_is_found_before_training(photo, tmp_path, library):
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"))
    (tmp_path / "texcore").touch()
    with pytest.raises(RuntimeError, match="Choose another place"):
        bpy.ops.texcore.material_from_image(filepath=photo)
    assert not library.folder.exists()
