"""The files that the pages name, small and synthetic. A page that names another needs it added here."""

import json
import shutil

import numpy as np
from PIL import Image

from tests.docs.pages import first
from tests.materials.scan.shoots import photographed
from tests.materials.surfaces import bumps, opengl_normals
from tests.stylization.paintings import streaks
from tests.stylization.renders import drawn, write_exr
from tests.synthesis.pictures import bricks, gravel

SIDE = 96
FRAMES = (1, 2)
OBJECTS = ("Boat", "Mast", "Sea")

PLACEHOLDERS = {
    "IMAGE": "wall.jpg",
    "PHOTO": "wall.jpg",
    "PICTURE": "wall.jpg",
    "EXAMPLE": "wall.jpg",
    "FILE": "wall.jpg",
    "MASK": "mask.png",
    "PAINTING": "painting.jpg",
    "STYLE": "great_wave",
    "EXR": "render.exr",
    "SOURCE": "scans/cobbles",
    "FOLDER": "scans/cobbles",
    "scan FOLDER": "slate",
    "stylize FOLDER": "frames",
    "frames OUT": "made",
    "ZIP": "Ground054_1K-JPG.zip",
    "CSV": "jobs.csv",
    "MODEL": "wall.safetensors",
    "M.safetensors": "made.safetensors",
    "generate M.safetensors": "wall.safetensors",
    "DIR": "made",
    "OUT": "made.png",
    "OUT.png": "made.png",
}
"""What stands for a word in capitals. An entry with an earlier word of the command comes first."""


def save(path, pixels):
    path.parent.mkdir(parents=True, exist_ok=True)
    # Nothing here can write HEIC. texcore goes by a file's content, and tests/images reads real ones.
    Image.fromarray(np.uint8(pixels.clip(0, 1) * 255)).save(path, "PNG" if path.suffix == ".heic" else None)


def _render(path, frame):
    """A multilayer EXR with the objects side by side."""
    colour, depth, vector = drawn(frame, pan=(1.0, 0.0))
    ids, ones = np.float32(np.arange(len(OBJECTS)) + 1), np.ones_like(depth)
    owner = ids[np.indices(depth.shape)[1] * len(ids) // depth.shape[1]]
    passes = {
        "Combined.RGBA": np.dstack([0.8 * colour**2.2, ones]),
        "DiffCol.RGB": colour**2.2,
        "Depth.Z": depth,
        "Normal.XYZ": np.dstack([0 * ones, 0 * ones, ones]),
        "Vector.XYZW": vector,
        "CryptoObject00.rgba": np.dstack([owner, ones, 0 * ones, 0 * ones]),
    }
    manifest = {name: f"{code:08x}" for name, code in zip(OBJECTS, ids.view(np.uint32), strict=True)}
    header = {"cryptomatte/0/name": "ViewLayer.CryptoObject", "cryptomatte/0/manifest": json.dumps(manifest)}
    write_exr(path, {f"ViewLayer.{name}": pixels for name, pixels in passes.items()}, **header)


def _map_sets(folder):
    colour, normal = gravel(SIDE), opengl_normals(bumps((SIDE, SIDE)))
    save(folder / "scans/cobbles/cobbles_albedo.png", colour)
    save(folder / "scans/cobbles/cobbles_normal.png", normal)
    for size in ("1K", "2K"):
        for name, pixels in {"COL_VAR1": colour, "COL_VAR2": colour[..., ::-1], "NRM": normal}.items():
            save(folder / f"GroundSand005/GroundSand005_{name}_{size}.jpg", pixels)
    unpacked = folder / "Ground054_1K-JPG"
    save(unpacked / "Ground054_1K-JPG_Color.jpg", colour)
    save(unpacked / "Ground054_1K-JPG_NormalGL.jpg", normal)
    shutil.make_archive(unpacked, "zip", unpacked)
    shutil.rmtree(unpacked)


def write(folder):
    wall, stroke = bricks(SIDE, course=16, length=32), np.zeros((SIDE, SIDE))
    stroke[32:64] = 1
    pictures = {
        ("wall.jpg", "photos/wall.jpg", "photos/bricks.jpg", "photo.heic"): wall,
        ("moss.jpg", "lawn.jpg", "bark.jpg"): gravel(SIDE),
        ("painting.jpg", "wave.jpg"): streaks(),
        ("render.png",): drawn(0)[0],
        ("mask.png",): stroke,
        ("path.png",): np.dstack([gravel(SIDE) / 2, stroke]),
        (f"keyframes/{FRAMES[0]:04}.png",): drawn(FRAMES[0])[0][..., ::-1],
    }
    for names, pixels in pictures.items():
        for name in names:
            save(folder / name, pixels)
    for name in ("render.exr", "shot.exr"):
        _render(folder / name, 0)
    for frame in FRAMES:
        for shot in ("frames", "shots/010"):
            _render(folder / shot / f"{frame:04}.exr", frame)
    _map_sets(folder)
    photographed(folder / "slate", count=4, side=SIDE)
    (folder / "project").mkdir()
    (folder / "jobs.csv").write_text(first("batch.md", "manifest").text, encoding="utf-8")
    shutil.copytree(folder, folder / "mnt/show", ignore=shutil.ignore_patterns("mnt"))
