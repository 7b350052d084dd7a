"""Files that hold several pictures, or a placeholder where the picture should be."""

import struct

import numpy as np
import pytest
import tifffile
from PIL import Image

from tests.images.samples import as_bytes, smooth
from texcore import InputError, InspectRequest, MapsRequest, run
from texcore.images.read import read_image

PICTURE = as_bytes(smooth())
WHITE = np.full_like(PICTURE, 255)
WORDS = np.where(np.indices(PICTURE.shape)[0] == 20, 0, WHITE).astype(np.uint8)
"""Stands for Photoshop's placeholder, which is white with a message on it."""


def holds_the_picture(picture):
    return np.abs(picture.pixels - smooth()).mean() < 0.02


def write_psd(path, merged, layer=None, is_real=None):
    def sized(data):
        return struct.pack(">I", len(data)) + data

    height, width = merged.shape[:2]
    resources = b"8BIM\x0f\xa0\x02ab\0" + sized(b"odd") + b"\0"  # Another resource, whose name and data are padded.
    if is_real is not None:
        resources += b"8BIM\x04\x21\0\0" + sized(struct.pack(">IBIII", 1, is_real, 0, 0, 1)) + b"\0"
    layers = b""
    if layer is not None:
        record = struct.pack(">hiiiiH", 1, 0, 0, height, width, 3)
        record += b"".join(struct.pack(">hI", channel, width * height + 2) for channel in range(3))
        record += b"8BIMnorm\xff\0\0\0" + sized(bytes(8) + b"\x03Ink")
        layers = sized(record + b"".join(b"\0\0" + layer[..., channel].tobytes() for channel in range(3))) + bytes(4)
    header = b"8BPS" + struct.pack(">H6xHIIHH", 1, 3, height, width, 8, 3) + sized(b"")
    path.write_bytes(header + sized(resources) + sized(layers) + b"\0\0" + merged.transpose(2, 0, 1).tobytes())
    return path


@pytest.mark.parametrize(("merged", "is_real"), [(WHITE, False), (WORDS, False), (WHITE, None)])
def test_a_psd_without_a_merged_picture_is_refused(tmp_path, merged, is_real):
    with pytest.raises(InputError, match=r"no merged picture.*Maximize Compatibility"):
        read_image(write_psd(tmp_path / "a.psd", merged, PICTURE, is_real))


@pytest.mark.parametrize(("layer", "is_real"), [(WORDS, True), (WORDS, None), (None, False)])
def test_a_psd_gives_its_merged_picture(tmp_path, layer, is_real):
    assert holds_the_picture(read_image(write_psd(tmp_path / "a.psd", PICTURE, layer, is_real)))


def test_a_blank_cover_page_is_passed_over(tmp_path):
    for name, pages in {"a.tif": (WHITE, PICTURE, 255 - PICTURE), "blank.tif": (WHITE, 0 * WHITE)}.items():
        with tifffile.TiffWriter(tmp_path / name) as file:
            for page in pages:
                file.write(page, photometric="rgb")
    picture, blank = read_image(tmp_path / "a.tif"), read_image(tmp_path / "blank.tif")
    assert holds_the_picture(picture) and picture.notes == ("Used page 2 of 3, the first that is not blank.",)
    assert blank.pixels.min() == 1 and blank.notes == ("Used page 1 of 2.",)


@pytest.mark.parametrize("suffix", ["gif", "png", "webp", "avif"])
def test_blank_first_frames_are_passed_over(tmp_path, suffix):
    first, *others = map(Image.fromarray, (0 * WHITE, WHITE, PICTURE, 255 - PICTURE))
    first.save(tmp_path / f"a.{suffix}", save_all=True, append_images=others, lossless=True, quality=100)
    picture = read_image(tmp_path / f"a.{suffix}")
    assert holds_the_picture(picture) and "frame 3 of 4, the first that is not blank" in picture.notes[0]


def test_the_still_that_stands_in_for_an_apng_is_not_its_picture(tmp_path):
    frames = [Image.fromarray(pixels) for pixels in (PICTURE, 255 - PICTURE)]
    Image.fromarray(WORDS).save(tmp_path / "a.png", save_all=True, append_images=frames, default_image=True)
    picture = read_image(tmp_path / "a.png")
    assert holds_the_picture(picture) and "the first of 2 frames" in picture.notes[0]


@pytest.mark.parametrize(("flags", "said"), [(0, ""), (0xFE00, "first face"), (0x200000, "first of its 4 layers")])
def test_one_surface_of_a_dds_is_named(tmp_path, flags, said):
    Image.fromarray(PICTURE).save(tmp_path / "a.dds")
    data = bytearray((tmp_path / "a.dds").read_bytes())
    data[24:28], data[112:116] = struct.pack("<I", 4), struct.pack("<I", flags)
    (tmp_path / "a.dds").write_bytes(data)
    picture = read_image(tmp_path / "a.dds")
    assert holds_the_picture(picture) and [said in note for note in picture.notes] == [True] * bool(said)


def test_a_source_of_one_colour_gets_a_warning_but_a_flat_colour_in_a_set_does_not(tmp_path):
    def warnings(request):
        result = run(request)
        return [note for note, kind in zip(result.notes, result.note_kinds, strict=True) if kind == "warning"]

    (folder := tmp_path / "iron").mkdir()
    Image.fromarray(WHITE).save(colour := folder / "iron_basecolor.png")
    for request in InspectRequest(source=folder), MapsRequest(source=colour, output=tmp_path, derive="brightness"):
        assert ["is one flat colour" in note for note in warnings(request)] == [True]
    Image.fromarray(PICTURE[..., 0]).save(folder / "iron_height.png")
    assert not warnings(InspectRequest(source=folder))
