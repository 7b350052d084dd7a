"""A folder holds one run's maps, and whatever the user has put there."""

import errno
import shutil
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tests.materials.sets.made import COLOUR, PLAIN, write
from texcore import ExportRequest, MapsRequest, MaterialRequest, OutputError, files, run
from texcore.images.read import read_image
from texcore.images.write import write_image

OLD_VARIANT = Path(__file__).parents[1] / "fixtures/release-0.1.0/project/texcore/gravel/gravel_1"
FIVE = ("ao", "basecolor", "height", "normal", "roughness")


def held(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def names(result):
    return {path.name for path in result.maps.values()}


@pytest.fixture
def cutout(gravel_photo, tmp_path):
    picture = Image.open(gravel_photo).convert("RGBA").crop((0, 0, 64, 64))
    picture.putalpha(Image.fromarray((np.indices((64, 64)) % 16 < 12).all(0).astype(np.uint8) * 255))
    picture.save(tmp_path / "a.png")
    return tmp_path / "a.png"


@pytest.fixture
def material(cutout, tmp_path):
    def make(**settings):
        quick = {"size": 32, "draft": True, "variation": "scatter", "derive": "brightness", "alpha": "ignore"}
        return run(MaterialRequest.checked(**{"source": cutout, "output": tmp_path / "out"} | quick | settings))

    return make


@pytest.fixture
def export(tmp_path):
    source = write(tmp_path / "set", {f"a_{name}.png": p for name, p in (PLAIN | {"basecolor": COLOUR}).items()})
    usual = {"source": source, "output": tmp_path / "out", "name": "a"}
    return lambda **settings: run(ExportRequest.checked(**usual | settings))


def test_an_opacity_does_not_outlive_its_run(material, tmp_path):
    assert "opacity" in material(alpha="opacity").variants[0].maps
    result = material()
    folder = result.variants[0].folder
    assert set(held(folder)) == {"thumbnail.png", *(f"a_{role}.png" for role in FIVE)}
    assert "Removed the files of an earlier run: a_opacity.png." in result.notes
    assert "opacity" not in run(ExportRequest(source=folder, output=tmp_path / "exported")).maps


def test_layers_go_with_their_run_and_other_seeds_stay(material, gravel_photo, tmp_path):
    material(mix=gravel_photo, mix_layers=True, seeds="1-2")
    material()
    assert {path.name for path in (tmp_path / "out").glob("*/")} == {"a_1", "a_2", "a_2_layers"}


def test_each_preset_and_format_replaces_the_last(export, tmp_path):
    other = held(export(name="a_old").folder)
    turns = [("plain", "tiff"), ("unreal", "exr"), ("gltf", "png"), ("godot", "png"), ("unity-urp", "png")]
    for preset, suffix in [*turns, ("unity-hdrp", "tiff"), ("plain", "png")]:
        result = export(preset=preset, format=suffix)
        engine = {"gltf": {"a.gltf"}, "godot": {"a.tres"}}.get(preset, set())
        assert set(held(result.folder)) == names(result) | engine | set(other), preset


@pytest.mark.parametrize("suffix", ["png", "tiff"])
def test_the_users_files_stay_whatever_they_are_called(export, suffix):
    folder = export(preset="godot").folder
    with (folder / "a.tres").open("a") as material:
        material.write("uv1_scale = Vector3(2, 2, 2)\n")
    maps = export(format=suffix).maps
    Image.new("L", (8, 8)).save(maps["ao"])  # Touched up.
    shutil.copy(maps["height"], folder / f"a_opacity.{suffix}")
    shutil.copy(maps["height"], folder / f"a_height_best.{suffix}")
    (folder / "notes.txt").write_text("mine")
    mine = {"a.tres", f"a_ao.{suffix}", f"a_opacity.{suffix}", f"a_height_best.{suffix}", "notes.txt"}
    result = export(preset="unreal")
    assert set(held(folder)) == names(result) | mine
    assert f"which may not fit the new maps: a.tres, a_ao.{suffix}, a_opacity.{suffix}." in result.notes[-1]


def test_the_maps_of_an_older_release_are_known_too(export, tmp_path):
    shutil.copytree(OLD_VARIANT, tmp_path / "out")
    for suffix in ("tiff", "exr"):
        write_image(tmp_path / "out" / f"gravel_metallic.{suffix}", COLOUR)
    result = export(name="gravel", preset="unreal")
    assert set(held(result.folder)) == names(result) | {"thumbnail.png"}


def test_a_jobs_own_source_is_never_removed(export, material):
    folder = export().folder
    before = held(folder)
    export(source=folder, preset="unreal")
    assert before.items() < held(folder).items()
    variant = material().variants[0]
    material(source=variant.maps["basecolor"], name="a", format="tiff")
    assert [path.name for path in variant.folder.glob("a_*.png")] == ["a_basecolor.png"]


def test_the_maps_task_replaces_its_last_run(cutout, tmp_path):
    settings = {"source": cutout, "output": tmp_path / "out", "derive": "brightness"}
    assert "opacity" in run(MapsRequest(**settings, format="tiff")).maps
    Image.open(cutout).convert("RGB").save(cutout)
    run(MapsRequest(**settings))
    assert set(held(tmp_path / "out")) == {f"a_{role}.png" for role in FIVE}


@pytest.mark.parametrize("fitting", [0, 1, 4, 5])
def test_a_disk_that_fills_leaves_the_old_variant_whole(material, monkeypatch, fitting):
    folder = material(format="tiff", alpha="opacity").variants[0].folder
    before, room = held(folder), iter(range(fitting))

    def flush(path):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(files, "_flush", flush)
    with pytest.raises(OutputError, match="disk is full"):
        material(format="tiff", size=48)
    assert held(folder) == before


def test_unreal_gets_a_deep_colour_at_8_bits_and_a_deep_height_whole(export, tmp_path):
    deep = write(tmp_path / "deep", {"a_basecolor16.png": COLOUR, "a_height16.png": PLAIN["height"]})
    assert read_image(export(source=deep).maps["basecolor"]).bits == 16
    maps = export(source=deep, preset="unreal").maps
    colour = read_image(maps["basecolor"])
    assert (colour.bits, read_image(maps["height"], "data").bits) == (8, 16)
    assert np.abs(colour.pixels - COLOUR).max() < 0.51 / 255


def test_gentle_relief_is_not_said_to_lack_its_blue(export, tmp_path):
    x = np.zeros(COLOUR.shape[:2])
    x[10, 10:14] = 0.3
    normal = np.dstack([x, 0 * x, np.sqrt(1 - x**2)]) / 2 + 0.5
    for blue, rebuilt in ((normal[..., 2], False), (1 + 0 * x, True)):
        pixels = np.dstack([normal[..., :2], blue])
        source = write(tmp_path / "gentle", {"a_basecolor.png": COLOUR, "a_normal.png": pixels})
        assert ("missing blue" in " ".join(export(source=source).notes)) == rebuilt
