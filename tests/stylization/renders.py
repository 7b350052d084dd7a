"""Multilayer EXRs for tests: real ones from Blender, and drawn ones whose motion is known exactly."""

import json
import os
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import OpenImageIO as oiio
import pytest

_ENVIRONMENTS = Path(__file__).parents[2] / ".blender-envs"
BLENDER = Path(os.environ.get("TEXCORE_BLENDER_PYTHON", _ENVIRONMENTS / "4.5" / "bin" / "python"))
BLENDERS = list(dict.fromkeys([BLENDER, *sorted(_ENVIRONMENTS.glob("5.*/bin/python"))[-1:]]))
each_blender = pytest.mark.parametrize("python", BLENDERS, ids=lambda python: python.parent.parent.name)


@cache
def _render(python):
    folder = tempfile.TemporaryDirectory()
    script = Path(__file__).with_name("blender_scene.py")
    subprocess.run([python, script, folder.name], check=True, capture_output=True, timeout=300)
    return folder


def rendered(python=BLENDER):
    """The folder that blender_scene.py fills."""
    if not python.exists():
        pytest.skip("needs a Python that has bpy: set TEXCORE_BLENDER_PYTHON")
    return Path(_render(python).name)


def facts(python=BLENDER):
    return json.loads((rendered(python) / "facts.json").read_text())


def write_exr(path, passes, origin=(0, 0), full=None, **attributes):
    """`passes` maps a name with its channels, such as "ViewLayer.Combined.RGBA", to (H, W, C)."""
    names = [".".join([*key.split(".")[:-1], letter]) for key in passes for letter in key.split(".")[-1]]
    pixels = np.dstack(list(passes.values())).astype(np.float32)
    spec = oiio.ImageSpec(pixels.shape[1], pixels.shape[0], len(names), oiio.FLOAT)
    spec.channelnames = names
    spec.x, spec.y = origin
    spec.full_width, spec.full_height = full or (spec.width, spec.height)
    for name, value in attributes.items():
        spec.attribute(name, value)
    path.parent.mkdir(parents=True, exist_ok=True)
    file = oiio.ImageOutput.create(str(path))
    assert file.open(str(path), spec) and file.write_image(pixels) and file.close()
    return path


def drawn(frame, pan=(0.0, 0.0), disc=None, scene=0, size=(96, 72)):
    """Display colour, depth and Blender's Vector of a wall that moves by `pan` (right, down) pixels a frame.

    `disc` is the speed to the right of a nearer disc.
    """
    y, x = np.indices(size[::-1], np.float32)
    u, v = x - pan[0] * frame, y - pan[1] * frame
    waves = np.random.default_rng(scene).uniform(-0.16, 0.16, (3, 3, 2))
    colour = np.dstack([0.5 + sum(0.11 * np.sin(a * u + b * v + 40 * a) for a, b in channel) for channel in waves])
    depth, vector = np.full(x.shape, 10.0), np.tile([-pan[0], pan[1]] * 2, (*x.shape, 1))
    if disc is not None:
        cover = (13.5 - np.hypot(x - 16 - disc * frame, y - size[1] / 2)).clip(0, 1)
        colour += cover[..., None] * ([0.9, 0.1, 0.1] - colour)
        depth[cover > 0.5], vector[cover > 0.5] = 4.0, (-disc, 0, -disc, 0)
    return colour.astype(np.float32), depth.astype(np.float32), vector.astype(np.float32)


def write_drawn(path, frame, **motion):
    colour, depth, vector = drawn(frame, **motion)
    passes = {"Combined.RGBA": np.dstack([colour**2.2, np.ones_like(depth)]), "Depth.Z": depth, "Vector.XYZW": vector}
    return write_exr(path, {f"ViewLayer.{name}": pixels for name, pixels in passes.items()})
