import json
import os
import subprocess
import zipfile
from pathlib import Path

import bpy
import numpy as np
import pytest
from session import path_of, pixels, shown_images
from test_interface import sidebar

NOISE = np.random.default_rng(0).random((48, 48, 1), np.float32) * 0.1


def image(name, *channels, data=True):
    made = bpy.data.images.new(name, 48, 48, alpha=True, is_data=data)
    made.pixels.foreach_set(np.dstack([NOISE + value if value < 1 else NOISE * 0 + 1 for value in channels]).ravel())
    return made


def means():
    return {name: pixels(path_of(shown))[..., 0].mean() for name, shown in shown_images().items()}


def test_a_dropped_zip_is_listed_and_a_file_is_taken_otherwise(addon, tmp_path):
    with zipfile.ZipFile(tmp_path / "Rock_1K.zip", "w") as archive:
        for name, channels in {"D": (0.6, 0.4, 0.2, 1), "M": (0.15, 0.15, 0.15, 1), "old": (0.8, 0.3, 0.5, 1)}.items():
            image(name, *channels).save(filepath=str(tmp_path / "map.png"))
            archive.write(tmp_path / "map.png", f"T_Rock;2_{name}.png")
    bpy.ops.texcore.drop(filepath=str(tmp_path / "Rock_1K.zip"))
    bpy.ops.texcore.material_from_image(draft=True)
    assert means()["metallic"] == pytest.approx(0.2, abs=0.02)
    assert {"…M.png", "Metallic", "Base Colour", "Skipped", "texcore.take_file"} <= set(sidebar(addon))

    bpy.ops.texcore.take_file(path="T_Rock;2_M.png", holds="opacity")
    bpy.ops.texcore.take_file(path="T_Rock;2_old.png", holds="packed", red="ao", green="smoothness")
    assert {"Opacity", "Occlusion + Smoothness"} <= set(sidebar(addon))
    bpy.ops.texcore.material_from_image(draft=True)
    found = means()
    assert "metallic" not in found
    assert [found[name] for name in ("opacity", "ao", "roughness")] == pytest.approx([0.2, 0.85, 0.65], abs=0.02)

    bpy.ops.texcore.export_variants(directory=str(tmp_path / "out"), preset="unity-hdrp")
    (mask,) = (tmp_path / "out").glob("*/Rock_1K_MaskMap.png")
    assert pixels(mask).mean((0, 1)) == pytest.approx([0, 0.85, 0, 0.35], abs=0.02)
    bpy.context.scene.texcore.material.filepath = ""
    assert not bpy.context.scene.texcore.material.take


def test_a_refused_set_is_listed_so_that_it_can_be_put_right(addon, tmp_path):
    for name in ("1", "2"):
        image(name, 0.6, 0.4, 0.2, 1).save(filepath=str(tmp_path / f"{name}.png"))
    settings = bpy.context.scene.texcore.material
    settings.source, settings.folder = "FOLDER", str(tmp_path)
    with pytest.raises(RuntimeError, match="colour map"):
        bpy.ops.texcore.material_from_image(draft=True)
    assert "2.png" in sidebar(addon)
    bpy.ops.texcore.take_file(path="2.png", holds="basecolor")
    assert bpy.ops.texcore.material_from_image(draft=True) == {"FINISHED"}


def test_an_existing_materials_textures_are_the_example(addon, tmp_path):
    material = bpy.context.object.active_material
    bpy.context.scene.texcore.material.source = "MATERIAL"
    with pytest.raises(RuntimeError, match="No image texture"):
        bpy.ops.texcore.material_from_image(draft=True)
    wiring, shader = addon.material.wiring.Wiring(material.node_tree), material.node_tree.nodes["Principled BSDF"]
    colour = wiring.add("TexImage", 0, image=image("paint", 0.6, 0.4, 0.2, 0.3, data=False))
    packed = wiring.add(
        "SeparateColor", 0, {0: wiring.add("TexImage", 0, image=image("mask", 0.8, 0.6, 0, 1)).outputs[0]}
    )
    wiring.add("TexImage", 0, image=image("spare", 0, 0, 0, 1))
    tinted = wiring.add("HueSaturation", 0, {"Color": colour.outputs[0]}, label="Tint").outputs[0]
    wiring.feed(
        shader.inputs["Base Color"], wiring.mix("RGBA", 0, 1.0, tinted, packed.outputs[0], blend_type="MULTIPLY")
    )
    wiring.feed(shader.inputs["Roughness"], wiring.add("Invert", 0, {"Color": packed.outputs[1]}).outputs[0])
    wiring.feed(shader.inputs["Normal"], wiring.add("Bump", 0, {"Height": colour.outputs["Alpha"]}).outputs[0])
    shader.inputs["Metallic"].default_value = 1
    expected = {"basecolor": 0.65, "ao": 0.85, "roughness": 0.35, "height": 0.35, "metallic": 1, "normal": 0.5}

    bpy.ops.texcore.material_from_image(draft=True)
    notes = " ".join(addon.tasks.outcome.notes)
    assert means() == pytest.approx(expected, abs=0.02)
    assert "spare: skipped" in notes and "Tint is left out" in notes and material.users
    # Our own material is a node group.
    bpy.ops.texcore.material_from_image(draft=True)
    assert means() == pytest.approx(expected, abs=0.02)

    bpy.ops.texcore.export_variants(directory=str(tmp_path), preset="gltf")
    (gltf,) = tmp_path.glob("*/*.gltf")
    assert bpy.ops.import_scene.gltf(filepath=str(gltf)) == {"FINISHED"}
    traced = addon.material.tracing.trace(bpy.context.object.active_material).textures
    assert {name: texture.channel for name, texture in traced.items()} == {
        "basecolor": None, "normal": None, "ao": 0, "roughness": 1, "metallic": 2,
    }  # fmt: skip
    assert json.loads(gltf.read_text())["asset"]["version"] == "2.0"


def test_a_folder_of_photos_under_a_moving_lamp_is_scanned(addon, tmp_path):
    code = "import sys, pathlib, tests.materials.scan.shoots as s; s.photographed(pathlib.Path(sys.argv[1]), 4, 96)"
    subprocess.run([os.environ["TEXCORE_PYTHON"], "-c", code, tmp_path], cwd=Path(__file__).parents[3], check=True)
    settings = bpy.context.scene.texcore.material
    settings.source, settings.folder = "FOLDER", str(tmp_path)
    bpy.ops.texcore.material_from_image(draft=True)
    assert "A scan of 4 photos" in " ".join(sidebar(addon))
    assert pixels(path_of(shown_images()["normal"]))[..., 0].std() > 0.06
