"""A set whose maps are known, to be written under any names."""

import zipfile

import numpy as np

from tests.materials.surfaces import bumps, opengl_normals, tinted
from texcore.images.write import write_image
from texcore.materials.sets.reading import read_source
from texcore.progress import Monitor
from texcore.settings import SetSettings

HEIGHT, ROUGH, AO, METAL = (bumps(seed=seed)[..., None] for seed in range(4))
COLOUR, NORMAL = tinted(HEIGHT[..., 0]), opengl_normals(HEIGHT[..., 0])
DIRECTX = NORMAL * (1, -1, 1) + (0, 1, 0)
ZERO, ONE = HEIGHT * 0, HEIGHT * 0 + 1
PLAIN = {"normal": NORMAL, "roughness": ROUGH, "height": HEIGHT, "ao": AO, "metallic": METAL}


def write(folder, files):
    """A value is pixels, a tuple of them to stack, or bytes."""
    for name, pixels in files.items():
        if isinstance(pixels, bytes):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(pixels)
        else:
            bits = 32 if name.endswith("exr") else 16 if "16" in name else 8
            write_image(folder / name, np.dstack(pixels) if isinstance(pixels, tuple) else pixels, bits, "data")
    return folder


def zipped(path, files, scratch):
    """Names go into the zip as they are, however wrong."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, pixels in files.items():
            file = f"member.{name.rpartition('.')[2]}"
            archive.writestr(name, (write(scratch, {file: pixels}) / file).read_bytes())
    return path


def read(source, **settings):
    monitor = Monitor()
    return read_source(source, SetSettings(**settings), monitor)[0], "\n".join(monitor.notes)


def load(folder, files, **settings):
    return read(write(folder, files), **settings)


def assert_maps(example, **expected):
    assert example.maps.keys() == {"basecolor", *expected}
    for name, pixels in ({"basecolor": COLOUR} | expected).items():
        assert example.maps[name].dtype == np.float32 and example.maps[name].shape == pixels.shape
        assert np.abs(example.maps[name] - pixels).max() < 0.007, name


def assert_plain(example, names):
    assert_maps(example, **{name: PLAIN[name] for name in names.split()})
