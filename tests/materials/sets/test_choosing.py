"""Downloads: nested folders, zips, and several copies of a map."""

import struct
import tempfile
import zipfile

import pytest

from tests.materials.sets.made import (
    AO,
    COLOUR,
    HEIGHT,
    NORMAL,
    ROUGH,
    assert_maps,
    assert_plain,
    load,
    read,
    write,
    zipped,
)
from texcore import limits
from texcore.errors import InputError
from texcore.materials.sets.sources import source_name

DARK, SMALL = COLOUR / 2, COLOUR[::2, ::2]
DOWNLOADS = {
    "poliigon": {
        "Sand5/REGULAR/2K/Sand5_COL_VAR1_2K.png": COLOUR,
        "Sand5/REGULAR/2K/Sand5_COL_VAR2_2K.png": DARK,
        "Sand5/REGULAR/2K/Sand5_GLOSS_2K.png": 1 - ROUGH,
        "Sand5/Previews/Sand5_Flat.png": DARK,
        "Sand5/Previews/ball.png": DARK,
    },
    "resolutions in names": {f"a_{k}_{w}.png": p for k, w, p in [("1K", "Color", SMALL), ("1K", "Rough", AO)]}
    | {"a_16k_Color.png": COLOUR, "a_16k_Rough.png": ROUGH},
    "resolutions in folders": {
        "512/col.png": SMALL,
        "512/rough.png": AO,
        "2048/col.png": COLOUR,
        "2048/rough.png": ROUGH,
    },
    "a folder for each resolution": {"a_1k/a_col.png": SMALL, "a_1k/a_rgh.png": AO}
    | {"a_2k/a_col.png": COLOUR, "a_2k/a_rgh.png": ROUGH},
    "formats": {"JPG/a_col.jpg": DARK, "JPG/a_rough.jpg": AO, "PNG/a_col.png": COLOUR, "PNG/a_rough.png": ROUGH},
    "colours": {"Felt_Blue_Color.png": COLOUR, "Felt_Red_Color.png": DARK, "Felt_Roughness.png": ROUGH},
    "colours after the word": {"Felt_Color_Blue.png": COLOUR, "Felt_Color_Red.png": DARK, "Felt_Roughness.png": ROUGH},
    "an original": {"a_diffuse.png": COLOUR, "a_diffuseOriginal.png": DARK, "a_smoothness.png": 1 - ROUGH},
    "albedo and diffuse": {"a_Albedo.png": COLOUR, "a_Diffuse.png": DARK, "a_rough.png": ROUGH, "thumb.png": DARK},
    "a folder for each map": {"Albedo/oak.png": COLOUR, "Roughness/oak.png": ROUGH},
    "named maps in their folders": {"Color/oak_col.png": COLOUR, "Roughness/oak_rough.png": ROUGH},
    "the word first": {"albedo_oak.png": COLOUR, "roughness_oak.png": ROUGH, "licence.txt": b"CC0"},
    "an earlier result": {
        "a_col.png": COLOUR,
        "a_rough.png": ROUGH,
        "out/a_1/a_basecolor.png": DARK,
        "out/a_1/a_ao.png": AO,
    },
    "a damaged copy": {"a_col.png": COLOUR, "a_rough.exr": b"junk", "a_rough.png": ROUGH, "a_normal.ktx2": b"junk"},
}


@pytest.mark.parametrize("files", DOWNLOADS.values(), ids=DOWNLOADS)
def test_the_choice_is_an_artists_and_every_file_is_named(tmp_path, files):
    mac = {f"__MACOSX/._{name}": b"fork" for name in files} | {".DS_Store": b"x"}
    for source in (write(tmp_path / "folder", files), zipped(tmp_path / "a.zip", files | mac, tmp_path)):
        example, notes = read(source)
        assert_plain(example, "roughness")
        assert all(name in notes for name in files) and "MACOSX" not in notes


def test_pick_chooses_a_colour_a_resolution_or_a_material(tmp_path):
    assert_maps(load(tmp_path / "a", DOWNLOADS["poliigon"], pick="var2")[0], basecolor=DARK, roughness=ROUGH)
    assert load(tmp_path / "b", DOWNLOADS["resolutions in names"], pick="1k")[0].size == (64, 48)
    two = {"oak_col.png": DARK, "oak_ao.png": AO, "elm_col.png": COLOUR, "elm_rough.png": ROUGH}
    with pytest.raises(InputError, match=r"2 materials.*--pick"):
        load(tmp_path / "c", two)
    example, notes = read(tmp_path / "c", pick="Elm")
    assert_plain(example, "roughness")
    assert "oak_col.png" in notes


def test_the_deeper_height_wins_whatever_its_format(tmp_path):
    write(tmp_path, {"a_col.png": COLOUR, "a_height.tif": AO, "a_height.jpg": AO, "16.png": HEIGHT})
    (tmp_path / "16.png").rename(tmp_path / "a_height.png")
    assert_plain(read(tmp_path)[0], "height")


def test_a_zip_writes_only_to_a_scratch_folder_that_it_removes(tmp_path, monkeypatch):
    files = {
        "../../a_col.png": COLOUR,
        "/../a_rough.png": ROUGH,
        "..\\a_nor.png": NORMAL,
    }
    source = zipped(tmp_path / "deep" / "er" / "Ground054_1K-JPG (1).zip", files, tmp_path)
    (tmp_path / "deep" / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "deep" / "scratch"))
    before = set(tmp_path.rglob("*"))
    assert_plain(read(source)[0], "roughness normal")
    assert set(tmp_path.rglob("*")) == before and source_name(source) == "Ground054"


def nested(tmp_path, depth):
    files = {"a_col.png": COLOUR, "a_rough.png": ROUGH}
    for level in range(depth):
        source = zipped(tmp_path / f"{level}.zip", files, tmp_path)
        files = {"inner.zip": source.read_bytes()}
    return source


def test_zips_within_zips_are_read_up_to_the_limit(tmp_path):
    assert_plain(read(nested(tmp_path, limits.MAX_ZIP_NESTING))[0], "roughness")
    with pytest.raises(InputError, match="zip within zips"):
        read(nested(tmp_path, limits.MAX_ZIP_NESTING + 1))


def test_a_zip_past_a_limit_is_refused_by_its_directory(tmp_path):
    source = tmp_path / "a.zip"
    with zipfile.ZipFile(source, "w") as archive:
        for number in range(limits.MAX_ZIP_FILES + 1):
            archive.writestr(f"{number}.png", b"")
    with pytest.raises(InputError, match="5,000 files"):
        read(source)
    with pytest.raises(InputError, match="folders more than"):
        read(zipped(source, {"a/" * 40 + "a_col.png": COLOUR}, tmp_path))
    data = bytearray(zipped(source, {"a_col.png": COLOUR}, tmp_path).read_bytes())
    struct.pack_into("<I", data, data.rindex(b"PK\x01\x02") + 24, 1 << 30)
    source.write_bytes(data)
    with pytest.raises(InputError, match="times its size"):
        read(source)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda data: data[: len(data) // 2], "cut off"),
        (lambda data: b"<html>", "no zip"),
        (lambda data: data[:200] + bytes(50) + data[250:], "a_col.png in .*a.zip is damaged"),
        (lambda data: data.replace(b"PK\x01\x02\x14\x03\x14\x00\x00", b"PK\x01\x02\x14\x03\x14\x00\x01"), "password"),
    ],
)
def test_a_bad_zip_is_refused_with_its_cause(tmp_path, damage, cause):
    source = zipped(tmp_path / "a.zip", {"a_col.png": COLOUR}, tmp_path)
    source.write_bytes(damage(source.read_bytes()))
    with pytest.raises(InputError, match=cause):
        read(source)


def test_a_link_back_up_is_not_followed(tmp_path):
    write(tmp_path / "a", {"a_col.png": COLOUR, "a_rough.png": ROUGH})
    (tmp_path / "a" / "up").symlink_to(tmp_path)
    assert "up: skipped, because it is a link" in read(tmp_path / "a")[1]


def test_one_file_of_a_set_points_to_the_rest(tmp_path):
    write(tmp_path, {"oak_col.png": COLOUR, "oak_rough.png": ROUGH, "photo.png": COLOUR})
    assert "oak_rough.png" in read(tmp_path / "oak_col.png")[1] and not read(tmp_path / "photo.png")[1]
