import shutil
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image, ImageFilter

from tests.materials.scan.shoots import hand_shots, photographed
from texcore import InputError, Monitor
from texcore.materials.scan.measure import measure
from texcore.materials.scan.photo import Photo
from texcore.materials.scan.screening import usable_photos
from texcore.materials.sets.reading import read_source
from texcore.materials.sets.scans import scan_photos
from texcore.settings import SetSettings


@pytest.fixture(scope="module")
def eight(tmp_path_factory):
    return photographed(tmp_path_factory.mktemp("eight"), 8)


@pytest.fixture
def photos(eight, tmp_path):
    return [tmp_path / shutil.copy(path, tmp_path) for path in eight]


def blur(path):
    Image.open(path).filter(ImageFilter.GaussianBlur(1.5)).save(path, quality=95)


def shake(path):
    pixels = np.asarray(Image.open(path))
    Image.fromarray(np.uint8(np.mean([np.roll(pixels, step, 1) for step in range(-3, 4)], 0))).save(path, quality=95)


def darken(path):
    Image.open(path).point(lambda value: value // 25).save(path)


def swap(path):
    shutil.move(photographed(path.parent / "other", shots=hand_shots(4)[:1], seed=ord(path.stem[-1]))[0], path)


def screened(paths):
    first, kept = usable_photos(paths[0].parent, [Photo.read(path) for path in paths], monitor := Monitor(), float)
    return first.path, [photo.path for photo in kept], monitor.notes


@pytest.mark.parametrize(
    ("spoil", "index", "told", "frame"),
    [(blur, 0, "is blurred", 0), (shake, 3, "is blurred", 0), (darken, 7, "nearly black", 0), (swap, 0, "else", 1)],
)
def test_one_bad_photo_of_eight_is_left_out_by_name(photos, spoil, index, told, frame):
    spoil(photos[index])
    first, kept, notes = screened(photos)
    assert (first, kept) == (photos[frame], photos[:index] + photos[index + 1 :])
    assert photos[index].name in notes[0] and told in notes[0] and len(notes) == 1 + frame


def test_a_blurred_photo_of_four_is_refused(photos):
    blur(photos[2])
    with pytest.raises(InputError, match=r"IMG_0003\.jpg is blurred\. Take it again"):
        screened(photos[:4])


@pytest.mark.parametrize(("count", "told"), [(0, "no pictures"), (3, "and IMG_0003.jpg"), (17, "at most 16")])
def test_too_few_or_too_many_photos_are_refused(eight, count, told):
    with pytest.raises(InputError, match=told):
        measure(eight[0].parent, (eight * 3)[:count], Monitor())


@pytest.mark.parametrize(
    ("azimuths", "told"),
    [
        ((150, 170, 190, 210), "all lit from the left. Add photos that are lit from the right"),
        ((0, 4, 180, 184), "only two sides"),
        ((40, 40, 40, 40), "The light is the same in IMG_0001.jpg"),
    ],
)
def test_lamps_that_do_not_go_round_are_refused(tmp_path, azimuths, told):
    shots = [
        replace(shot, azimuth=azimuth, elevation=35, distance=2, room=0.2)
        for shot, azimuth in zip(hand_shots(4), azimuths, strict=True)
    ]
    with pytest.raises(InputError, match=told):
        measure(tmp_path, photographed(tmp_path, shots=shots), Monitor())


def test_photos_of_different_things_are_refused_and_are_no_scan(photos):
    for path in photos[1:4]:
        swap(path)
    with pytest.raises(InputError, match=r"IMG_0001\.jpg, .*3\.jpg and IMG_0004\.jpg in .* not show the same surface"):
        screened(photos[:4])
    assert scan_photos(photos[0].parent) == []
    with pytest.raises(InputError, match=r"single photo\. If you meant to scan, the photos do not match"):
        read_source(photos[0].parent, SetSettings(), Monitor())


def test_a_scan_of_which_several_photos_are_picked_is_not_said_to_mismatch(photos):
    with pytest.raises(InputError, match=r"single photo\.$"):
        read_source(photos[0].parent, SetSettings(pick="IMG"), Monitor())


def test_a_scan_is_told_from_one_picture_in_several_colours_and_from_maps(photos, tmp_path):
    assert scan_photos(tmp_path) == photos
    photos[0].rename(tmp_path / "stone_normal.jpg")
    assert scan_photos(tmp_path) == []

    (variants := tmp_path / "variants").mkdir()
    pixels = np.asarray(Image.open(photos[1])) / 255
    for index, tint in enumerate([(1, 1, 1), (0.9, 1, 1), (1, 0.95, 0.85), (0.8, 0.8, 0.8)]):
        Image.fromarray(np.uint8(pixels * tint * 255)).save(variants / f"stone {index}.png")
    assert scan_photos(variants) == []
