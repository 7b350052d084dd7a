import struct

import numpy as np
import pytest
from PIL import Image

from tests.images.samples import as_bytes, smooth
from texcore.errors import InputError
from texcore.images.read import read_image

RGBA = np.dstack([smooth(), smooth()[::-1, :, :1]])


def extended(number, data):
    height, width = RGBA.shape[:2]
    header = struct.pack("<4s7I44x2I4s40x", b"DDS ", 124, 0x1007, height, width, 0, 0, 1, 32, 4, b"DX10")
    return header + struct.pack("<5I", number, 3, 0, 1, 0) + data


def error(path, expected):
    picture = read_image(path, "data")
    found = picture.pixels if picture.alpha is None else np.dstack([picture.pixels, picture.alpha])
    return np.abs(found[..., : expected.shape[2]] - expected).mean() * 255


@pytest.mark.parametrize(
    ("channels", "blocks", "levels"), [(1, None, 0.5), (3, None, 0.5), (4, None, 0.5), (3, "DXT1", 6), (4, "DXT5", 6)]
)
def test_plain_and_compressed(tmp_path, channels, blocks, levels):
    Image.fromarray(as_bytes(RGBA[..., :channels]).squeeze()).save(tmp_path / "a.dds", pixel_format=blocks)
    assert error(tmp_path / "a.dds", RGBA[..., :channels]) < levels
    (tmp_path / "a.dds").write_bytes((tmp_path / "a.dds").read_bytes()[:-200])
    with pytest.raises(InputError, match="cut off"):
        read_image(tmp_path / "a.dds")


def test_the_formats_of_direct3d_10(tmp_path):
    path = tmp_path / "a.dds"
    Image.fromarray(as_bytes(RGBA)).save(path, pixel_format="DXT5")
    for number, data, channels, levels in [
        (78, path.read_bytes()[128:], 4, 6),
        (87, as_bytes(RGBA[..., [2, 1, 0, 3]]).tobytes(), 4, 0.5),
        (56, np.rint(RGBA[..., 0] * 65535).astype("<u2").tobytes(), 1, 0.01),
        (10, RGBA.astype("<f2").tobytes(), 4, 0.1),
    ]:
        path.write_bytes(extended(number, data))
        assert error(path, RGBA[..., :channels]) < levels
    path.write_bytes(extended(103, bytes(9000)))
    with pytest.raises(InputError, match="kind of DDS"):
        read_image(path)
