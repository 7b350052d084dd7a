import signal
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import OpenImageIO as oiio
import pytest
import tifffile
from PIL import Image

from tests.images.samples import as_bytes, noise, smooth
from texcore.errors import InputError, OutputError
from texcore.images.colour import srgb_to_linear
from texcore.images.read import read_image
from texcore.images.write import write_image, writing_rows

SUFFIXES = ["png", "tif", "exr", "jpg", "webp"]


@pytest.mark.parametrize("kind", ["colour", "data"])
@pytest.mark.parametrize("bits", [8, 16, 32])
@pytest.mark.parametrize("channels", [1, 3, 4])
@pytest.mark.parametrize("suffix", ["png", "tiff", "exr"])
def test_round_trip(tmp_path, suffix, channels, bits, kind):
    pixels, path = 0.05 + 0.95 * noise(37, 21, channels), tmp_path / f"a.{suffix}"
    write_image(path, pixels, bits, kind)
    picture = read_image(path, kind)
    tolerance = 0.51 / 255 if bits == 8 else 1e-3 if (suffix, bits, kind) == ("exr", 16, "colour") else 0.51 / 65535
    assert np.abs(picture.pixels - pixels[..., :3]).max() < tolerance
    assert picture.alpha is None if channels < 4 else np.abs(picture.alpha - pixels[..., 3]).max() < tolerance


@pytest.mark.parametrize("suffix", ["png", "tif", "webp"])
@pytest.mark.parametrize("channels", [1, 3, 4])
def test_pillow_reads_what_is_written(tmp_path, suffix, channels):
    pixels = as_bytes(0.05 + 0.95 * noise(37, 21, channels))
    write_image(tmp_path / f"a.{suffix}", pixels / 255)
    assert (np.atleast_3d(Image.open(tmp_path / f"a.{suffix}")) == pixels).all()


def test_other_decoders_see_16_bits_and_linear_light(tmp_path):
    pixels = noise(20, 30, 1)
    for name in ("a.png", "a.tif", "a.exr"):
        write_image(tmp_path / name, pixels, 16)
    for stored in (np.asarray(Image.open(tmp_path / "a.png")), tifffile.imread(tmp_path / "a.tif")):
        assert np.abs(stored / 65535 - pixels[..., 0]).max() < 1e-5
    assert np.abs(oiio.ImageBuf(str(tmp_path / "a.exr")).get_pixels() - srgb_to_linear(pixels)).max() < 1e-3


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_bands_from_a_thread_give_the_same_picture(tmp_path, suffix):
    pixels, whole, banded = noise(150, 40, 3), tmp_path / f"a.{suffix}", tmp_path / f"b.{suffix.upper()}"
    write_image(whole, pixels)
    with writing_rows(banded, (40, 150), 3) as write, ThreadPoolExecutor(1) as pool:
        list(pool.map(write, np.split(pixels, [1, 8, 8, 90])))
        assert not banded.exists()
    assert np.array_equal(read_image(whole).pixels, read_image(banded).pixels)


def test_streaming_keeps_no_rows(tmp_path):
    band = noise(16, 2048, 3)
    tracemalloc.start()
    with writing_rows(tmp_path / "a.png", (2048, 2048), 3) as write:
        for _ in range(128):
            write(band)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3e6 < (tmp_path / "a.png").stat().st_size


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_missing_rows_leave_the_earlier_file(tmp_path, suffix):
    path = tmp_path / f"a.{suffix}"
    path.write_bytes(b"earlier")
    with pytest.raises(ValueError, match="40 of its 80"), writing_rows(path, (56, 80), 3) as write:
        write(smooth())
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"earlier"]


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_running_out_of_room_at_any_point_is_an_error(tmp_path, suffix):
    resource = pytest.importorskip("resource")
    path, pixels = tmp_path / f"a.{suffix}", noise(200, 200, 3)
    write_image(path, pixels)
    earlier = path.read_bytes()
    limits, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    for room in (0, 100, len(earlier) // 2, len(earlier) - 300, len(earlier) - 30, len(earlier) - 2):
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, limits[1]))
        try:
            with pytest.raises(OutputError, match="File too large"):
                write_image(path, pixels)
        finally:
            resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        assert [file.read_bytes() for file in tmp_path.iterdir()] == [earlier]
    signal.signal(signal.SIGXFSZ, handler)


def test_wild_values_are_clipped(tmp_path):
    write_image(tmp_path / "a.png", np.array([[-1, 2, np.nan, np.inf, 0.2]]))
    assert np.asarray(Image.open(tmp_path / "a.png")).tolist() == [[0, 255, 0, 255, 51]]


@pytest.mark.parametrize("name", ["a.gif", "a"])
def test_an_unknown_suffix_is_refused(tmp_path, name):
    with pytest.raises(InputError, match=r"\.png"):
        write_image(tmp_path / name, smooth())
