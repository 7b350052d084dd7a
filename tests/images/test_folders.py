import pytest

from texcore.errors import InputError
from texcore.images.folders import list_frames, list_images


def filled(folder, names):
    for name in names.split():
        (folder / name).touch()
    return folder


def test_natural_order_without_junk(tmp_path):
    filled(tmp_path, "b10.PNG B2.jpg a².tif .DS_Store ._b2.jpg Thumbs.db desktop.ini notes.txt")
    (tmp_path / "folder.png").mkdir()
    assert [path.name for path in list_images(tmp_path)] == ["a².tif", "B2.jpg", "b10.PNG"]


@pytest.mark.parametrize(
    "names, numbers",
    [
        ("f1.png f2.png f10.png", [1, 2, 10]),
        ("0009.exr 10.exr 0011.exr", [9, 10, 11]),
        ("sh010_0007_v2.png sh010_0008_v2.png", [7, 8]),
        ("shot-1.png shot-2.png", [1, 2]),
        ("-0002.png -0001.png 0000.png 0001.png", [-2, -1, 0, 1]),
        ("a_0042.png", [42]),
        ("apple.png pear.png", [1, 2]),
        ("apple7.png pear3.png", [1, 2]),
    ],
)
def test_frames_sort_by_number(tmp_path, names, numbers):
    frames = list_frames(filled(tmp_path, f"{names} ._f3.png preview.jpg thumb_1.png thumb_2.png"))
    assert [(number, path.name) for number, path in frames] == list(zip(numbers, names.split(), strict=True))


@pytest.mark.parametrize(
    "names, message",
    [("", "no pictures"), ("1.png 1.exr 2.png", "both frame 1"), ("a1.png a2.png b1.png b2.png", "several sequences")],
)
def test_an_unclear_folder_is_refused(tmp_path, names, message):
    with pytest.raises(InputError, match=message):
        list_frames(filled(tmp_path, names))


def test_a_missing_folder(tmp_path):
    with pytest.raises(InputError, match="Cannot open"):
        list_images(tmp_path / "gone")
