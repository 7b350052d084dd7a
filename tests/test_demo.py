"""demo.py as a user runs it, with the real add-on, Blender and backend, but on the Pythons that are there already."""

import os
import subprocess
import sys
import zipfile
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from scripts.demo import layout
from scripts.demo.files import checked_photo
from tests.addon.blender import bpy_python

ROOT = Path(__file__).parents[1]
WIDTH = 400
SCENE = """
import bpy, os, sys
bpy.ops.wm.open_mainfile(filepath=sys.argv[1])
paths = [bpy.path.abspath(image.filepath) for image in bpy.data.images if image.source == "FILE"]
assert len(paths) > 10 and all(map(os.path.exists, paths)), paths
assert all(bpy.data.objects[name].active_material for name in ("Wall", "Paving"))
"""


def demo(folder, *arguments, backend=sys.executable, blender="no Blender"):
    variables = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST")}
    variables |= {"TEXCORE_PYTHON": backend, "TEXCORE_BLENDER_PYTHON": str(blender)}
    # To pip, 0 means no isolation: the zip's wheel is built with the tool that is installed.
    variables |= {"PIP_NO_BUILD_ISOLATION": "0", "PIP_NO_INDEX": "1"}
    command = [sys.executable, ROOT / "demo.py", "--out", "my out", "--width", str(WIDTH), *arguments]
    return subprocess.run(command, cwd=folder, env=variables, capture_output=True, text=True, timeout=1200)


def parts(out):
    picture = np.asarray(Image.open(out / "demo.jpg"), float)
    assert picture.shape[1] == WIDTH
    return {name: picture[y : y + height, x : x + width] for name, (x, y, width, height) in layout.boxes(WIDTH).items()}


def teal(part):
    red, green, blue = part.transpose(2, 0, 1)
    return ((green > red + 25) & (blue > red + 25) & (abs(green - blue) < 30)).mean()


def green(part):
    red, green, blue = part.transpose(2, 0, 1)
    return ((green > red + 8) & (green > blue + 25)).mean()


def likeness(one, other):
    """Of their light and shade, in blocks of six pixels."""
    small = (np.asarray(Image.fromarray(part.mean(2).astype("uint8")).reduce(6)).ravel() for part in (one, other))
    return np.corrcoef(*small)[0, 1]


def test_a_photo_becomes_the_wall_its_variants_and_a_painting(tmp_path):
    """The photo is teal, which nothing else in the scene is."""
    blender, out = bpy_python(), tmp_path / "my out"
    bricks = np.asarray(Image.open(ROOT / "examples" / "wall.jpg").convert("L").reduce(2))[:300, :350]
    Image.fromarray((bricks[..., None] * (0.2, 1, 1.05)).clip(0, 255).astype("uint8")).save(tmp_path / "mur é.png")
    out.mkdir()
    (out / "mine.txt").write_text("kept")
    (out / "demo.jpg").write_text("the last run's")

    ran = demo(tmp_path, "mur é.png", blender=blender)
    assert ran.returncode == 0, ran.stdout + ran.stderr
    assert "Rendering with Cycles" in ran.stdout and len(ran.stdout.splitlines()) < 40

    found = parts(out)
    variants = [part for name, part in found.items() if name.startswith("variant")]
    assert len(variants) == 4 and min(map(teal, [found["photo"], *variants])) > 0.7
    assert min(abs(one - other).mean() for one, other in combinations(variants, 2)) > 4
    assert green(found["paving"]) + 0.1 < green(found["mix"]) < green(found["moss"]) - 0.1
    render, painted = found["render"], found["painted"]
    wall, ground = render[50:110, -35:], render[-35:]
    assert teal(wall) > 0.5 and teal(ground) < 0.05 and 0.05 < green(ground) < 0.7
    assert abs(render - painted).mean() > 25 and likeness(render, painted) > 0.6

    for folder in (out / "mix", out / "material" / "variant-4"):
        kinds = {path.stem.partition("_")[2] for path in folder.iterdir()}
        assert kinds == {"basecolor", "normal", "height", "roughness", "ao"}
    with zipfile.ZipFile(next(out.glob("texcore-*.zip"))) as addon:
        assert "blender_manifest.toml" in addon.namelist()
    assert (out / "mine.txt").read_text() == "kept" and not list(out.glob(".*"))
    opened = subprocess.run([blender, "-c", SCENE, out / "demo.blend"], capture_output=True, text=True)
    assert opened.returncode == 0, opened.stderr


def test_without_blender_and_with_the_first_releases_options(tmp_path):
    ran, out = demo(tmp_path, "--example", "brick", "--seconds", "1", blender=sys.executable), tmp_path / "my out"
    assert ran.returncode == 0, ran.stdout + ran.stderr
    assert "There will be no render" in ran.stdout and "bpy" in ran.stdout
    assert (out / "material" / "brick.safetensors").exists() and not (out / "render.png").exists()
    found = parts(out)
    wall, ground = found["render"][:90], found["render"][-50:]
    assert wall.std() > 10 and np.ptp(wall, axis=2).mean() < 4 and green(ground) > 0.1
    assert abs(found["render"] - found["painted"]).mean() > 25


@pytest.mark.parametrize(
    ("name", "content", "reason"),
    [
        ("gone.jpg", None, "does not exist"),
        (".", None, "is not a file"),
        ("empty.jpg", b"", "is empty"),
        ("page.jpg", b"<!doctype html>\n<title>Not found</title>", "is not a picture"),
        ("scan.pdf", b"%PDF-1.7\n\xe2\xe3", "is not a picture"),
    ],
)
def test_a_bad_photo_is_refused_before_the_backend_is_needed(tmp_path, name, content, reason):
    if content is not None:
        (tmp_path / name).write_bytes(content)
    ran = demo(tmp_path, name, backend="no backend")
    assert ran.returncode == 1 and ran.stderr.startswith(f"Error: {name} {reason}")
    assert not (tmp_path / "my out").exists()


@pytest.mark.parametrize("name", ["cut.png", "tiny.png"])
def test_a_photo_of_no_use_is_refused_before_blender_is_needed(tmp_path, gravel_photo, name):
    Image.new("RGB", (64, 8)).save(tmp_path / "tiny.png")
    (tmp_path / "cut.png").write_bytes(gravel_photo.read_bytes()[:300])
    ran = demo(tmp_path, name)
    assert ran.returncode == 1 and name in ran.stderr and "Traceback" not in ran.stderr
    assert not list((tmp_path / "my out").iterdir())


@pytest.mark.parametrize("content", [b"P2\n2 1\n255\n0 255\n", b"#?RADIANCE\nFORMAT=32-bit_rle_rgbe\n"])
def test_a_picture_may_begin_with_text(tmp_path, content):
    (path := tmp_path / "no suffix").write_bytes(content)
    assert checked_photo(path) == path.resolve()
