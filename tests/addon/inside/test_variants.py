import bpy
import pytest
from session import path_of, shown_images


def seeds(material):
    return [variant.seed for variant in material.texcore.variants]


def test_the_gallery(draft, tmp_path):
    bpy.ops.texcore.make_variants(count=3)
    assert seeds(draft) == [1, 2, 3, 4]
    assert all(path_of(variant.thumbnail).is_file() for variant in draft.texcore.variants)
    first = path_of(shown_images()["basecolor"])
    bpy.ops.texcore.apply_variant(index=2)
    assert path_of(shown_images()["basecolor"]).read_bytes() != first.read_bytes()
    draft.texcore.variants[1].favourite = True
    bpy.ops.texcore.make_variants(count=2)
    assert seeds(draft) == [2, 3, 5, 6] and draft.texcore.current.seed == 3
    assert sum(image.source == "FILE" for image in bpy.data.images) == 5 + 4  # The maps in use, and the thumbnails.

    for favourites_only in (False, True):
        bpy.ops.texcore.export_variants(directory=str(tmp_path / "out"), favourites_only=favourites_only)
    assert [len(list(folder.iterdir())) for folder in (tmp_path / "out").iterdir()] == [5] * 5
    with pytest.raises(RuntimeError, match="only 4 variants"):
        bpy.ops.texcore.apply_variant(index=9)


def test_a_variant_whose_files_are_gone_changes_nothing(draft):
    bpy.ops.texcore.make_variants(count=1)
    draft.texcore.variants[1].paths()["normal"].unlink()
    before = shown_images()
    with pytest.raises(RuntimeError, match="is missing"):
        bpy.ops.texcore.apply_variant(index=1)
    assert shown_images() == before and draft.texcore.active == 0


def test_each_selected_object_gets_its_own(draft):
    cubes = [bpy.context.object, bpy.context.object.copy(), bpy.context.object.copy()]  # They share one mesh.
    for cube in cubes[1:]:
        bpy.context.collection.objects.link(cube)
        cube.select_set(True)
    assert bpy.ops.texcore.spread_variants() == {"FINISHED"}
    assert cubes[0].active_material == draft
    assert len({path_of(shown_images(cube.active_material)["basecolor"]).read_bytes() for cube in cubes}) == 3


def test_the_library(addon, library, photo, tmp_path):
    bpy.ops.texcore.material_from_image(filepath=photo)
    material = bpy.context.object.active_material
    (entry,) = addon.watch.panel_state.entries
    assert entry.thumbnail.startswith(b"\x89PNG") and bpy.context.scene.texcore.entry_menu == entry.name
    bpy.ops.texcore.library_rename(new_name="../gravel")
    assert material.texcore.model == "_gravel" and library.has("_gravel")
    bpy.ops.texcore.library_export(filepath=str(tmp_path / "shared"))
    bpy.ops.texcore.library_mark_asset()
    assert material.asset_data and material.preview.image_size[0]
    bpy.ops.texcore.library_delete()
    bpy.ops.texcore.make_variants(count=1)
    assert any("drafts from the photo" in note for note in addon.tasks.outcome.notes)

    bpy.ops.wm.read_homefile(use_factory_startup=True)
    bpy.context.scene.texcore.material.size = (32, 32)
    bpy.ops.texcore.library_import(filepath=str(tmp_path / "shared.safetensors"))
    bpy.ops.texcore.library_mark_asset(name="shared")
    assert bpy.data.materials["shared"].asset_data and bpy.context.object.active_material.name == "Material"
    bpy.ops.texcore.library_use(name="shared")
    assert shown_images()["basecolor"].size[:] == (32, 32)
    bpy.ops.texcore.material_from_image(filepath=str(tmp_path / "shared.safetensors"))
    bpy.ops.texcore.generate(seed=3)
    assert len(list(library.folder.glob("*.safetensors"))) == 1  # Neither has trained.
    with pytest.raises(RuntimeError, match="not a Texcore model"):
        bpy.ops.texcore.library_import(filepath=photo)
