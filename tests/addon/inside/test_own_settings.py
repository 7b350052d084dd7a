"""A material keeps its own settings, and takes over those of the nodes and images that it is made from."""

import json

import bpy
import numpy as np
import pytest
from looks import add, node, save, stones
from session import path_of, pixels, pump, shown_images


def made_with(material):
    return json.loads(material.texcore.current.settings)


def test_nothing_set_for_one_material_reaches_another(addon, draft, photo):
    settings, cube = bpy.context.scene.texcore.material, bpy.context.object
    plane = add("plane")
    settings.size = (32, 32)
    bpy.ops.texcore.material_from_image(filepath=photo, draft=True)
    settings.roughness = 0.15
    bpy.ops.texcore.generate()
    assert pixels(path_of(shown_images()["roughness"]))[..., 0].mean() == pytest.approx(0.15, abs=0.02)
    bpy.context.view_layer.objects.active = cube
    bpy.ops.texcore.generate()
    assert "roughness" not in made_with(draft) and made_with(draft)["size"] == [64, 64]
    draft.texcore.settings.relief = 3  # As the panel does, before Make Material.
    bpy.ops.texcore.material_from_image(filepath=photo, draft=True)
    assert "roughness" not in made_with(cube.active_material) and made_with(cube.active_material)["relief"] == 3
    assert draft.texcore.settings.relief == 1 and plane.active_material.texcore.settings.use_roughness


def test_the_panels_settings_and_marks_do_not_reach_the_next_photo(addon, windowed, photo, tmp_path):
    settings = bpy.context.scene.texcore.material
    settings.filepath, settings.invert_height, settings.even_lighting = photo, True, "off"
    settings.corners = settings.dragged = "0,0,99,0,99,99,0,99"
    assert "corners" not in addon.material.making._photo_settings(settings, tmp_path / "other.png")[0]
    bpy.ops.texcore.material_from_image(draft=True)
    pump()
    settings.filepath = str(tmp_path / "other.png")
    assert (settings.invert_height, settings.even_lighting, settings.size[:]) == (False, "auto", (64, 64))
    assert bpy.context.object.active_material.texcore.settings.invert_height


def test_use_on_object_brings_back_the_seed_the_size_and_the_mapping(library, photo):
    bpy.ops.texcore.material_from_image(filepath=photo, seed=5, width=48)
    record = bpy.context.object.active_material.texcore
    record.mapping, record.tile_size, record.rotation, model = "BOX", 0.8, 0.5, record.model
    bpy.ops.wm.read_homefile(use_factory_startup=True)
    bpy.ops.texcore.library_use(name=model)
    record = bpy.context.object.active_material.texcore
    assert (record.current.seed, record.mapping, shown_images()["basecolor"].size[0]) == (5, "BOX", 48)
    assert (record.tile_size, record.rotation) == pytest.approx((0.8, 0.5))


@pytest.fixture
def own(addon, tmp_path):
    """The cube's material, with a colour that repeats twice in a unit of UV, and a way to add further images."""
    material = bpy.context.object.active_material
    wiring, shader = addon.material.wiring.Wiring(material.node_tree), node(material, "BSDF_PRINCIPLED").inputs
    place = wiring.add("Mapping", 0, {"Vector": wiring.add("TexCoord", 0).outputs["UV"], "Scale": (2, 2, 2)})

    def texture(name):
        image = bpy.data.images.load(save(tmp_path / f"{name}.png", stones()[name]))
        image.colorspace_settings.is_data = name != "basecolor"
        return wiring.add("TexImage", 0, {"Vector": place.outputs[0]}, image=image).outputs[0]

    wiring.feed(shader["Base Color"], texture("basecolor"))
    return wiring, shader, texture


def test_the_settings_of_the_examples_nodes_are_kept_or_named(addon, own):
    wiring, shader, texture = own
    wiring.feed(shader["Normal"], wiring.add("NormalMap", 0, {"Color": texture("normal"), "Strength": 0.1}).outputs[0])
    wiring.feed(shader["Roughness"], wiring.math("MULTIPLY", 0, texture("roughness"), 0.5))
    colour = shader["Base Color"].links[0].from_socket
    wiring.feed(shader["Base Color"], wiring.mix("RGBA", 0, 0.6, colour, texture("ao"), blend_type="MULTIPLY"))
    moved = wiring.add("Displacement", 0, {"Height": texture("height"), "Scale": 0.07}).outputs[0]
    wiring.feed(node(bpy.context.object.active_material, "OUTPUT_MATERIAL").inputs["Displacement"], moved)
    wiring.feed(shader["Coat Weight"], texture("height"))
    shader["IOR"].default_value = 1.8
    bpy.ops.texcore.material_from_image(material="Material", draft=True)
    made = bpy.context.object.active_material
    record = made.texcore
    assert (record.bump, record.occlusion, record.depth) == pytest.approx((0.1, 0.6, 0.07))
    assert record.tile_size / (record.span or 1) == pytest.approx(4)
    assert node(made, "BSDF_PRINCIPLED").inputs["IOR"].default_value == pytest.approx(1.8)
    assert pixels(path_of(shown_images()["roughness"]))[..., 0].mean() == pytest.approx(0.325, abs=0.02)
    assert "Coat Weight of Principled BSDF is left out" in " ".join(addon.tasks.outcome.notes)


def test_a_bump_node_gives_normals_as_steep_as_it_rendered(addon, own, tmp_path):
    wiring, shader, texture = own
    # The image is 4 m wide, so this distance is 6 of its 64 pixels, as in the known normal map.
    bump = wiring.add("Bump", 0, {"Height": texture("height"), "Distance": 0.375, "Strength": 1})
    wiring.feed(shader["Normal"], bump.outputs[0])
    traced = addon.material.tracing.trace(bpy.context.object.active_material)
    addon.core.steps.finish(
        addon.material.existing._write_maps(addon.core.steps.Activity(), traced, 4.0, tmp_path / "m")
    )
    assert np.abs(pixels(tmp_path / "m" / "normal_gl.png")[..., :3] - stones()["normal"]).mean() < 0.005


def test_one_tile_or_frame_of_many_and_a_placeholder_are_named(addon, own, tmp_path):
    def taken(image):
        activity = addon.core.steps.Activity()
        path = addon.core.steps.finish(addon.images.as_file(image, bpy.context.scene, tmp_path / "out", activity))
        return " ".join(activity.notes), pixels(path)[..., :3].std()

    picture = stones()["basecolor"]
    for first, expected in ((picture, "Took 1001 alone"), (0 * picture, "Took 1002, since 1001 is blank")):
        folder = tmp_path / str(len(expected))
        save(folder / "house.1002.png", picture)
        tiles = bpy.data.images.load(save(folder / "house.1001.png", first))
        tiles.source = "TILED"
        if len(tiles.tiles) < 2:
            tiles.tiles.new(1002)
        tiles.reload()
        note, contrast = taken(tiles)
        assert expected in note and contrast > 0.1
    frames = bpy.data.images.load(str(folder / "house.1002.png"))
    frames.source = "SEQUENCE"
    assert "Took house.1002.png alone" in taken(frames)[0]
    blank = own[1]["Base Color"].links[0].from_node.image = bpy.data.images.new("Untitled", 32, 32)
    assert "blank placeholder" in taken(blank)[0]
    for press in (bpy.ops.texcore.add_maps, lambda: bpy.ops.texcore.material_from_image(material="Material")):
        with pytest.raises(RuntimeError, match="blank placeholder"):
            press()
