import numpy as np
import pytest

from tests.materials.sets.made import AO, COLOUR, DIRECTX, HEIGHT, METAL, NORMAL, ROUGH, assert_maps, load
from texcore.compute.filtering import resize
from texcore.errors import InputError
from texcore.images.read import read_image
from texcore.materials.maps.surface import green_agreement
from texcore.materials.source import is_map_set, load_example, source_name
from texcore.progress import Monitor
from texcore.settings import PhotoSettings


def test_poly_haven_with_a_packed_map(tmp_path):
    files = {"diff": COLOUR, "nor_dx": DIRECTX, "arm": np.dstack([AO, ROUGH * 0, METAL]), "rough": ROUGH}
    example, notes = load(tmp_path, {f"textures/rusty_metal_{word}_1k.png": pixels for word, pixels in files.items()})
    assert_maps(example, normal=NORMAL, ao=AO, roughness=ROUGH, metallic=METAL)
    assert "converted from DirectX" in notes and "ao, from red; metallic, from blue" in notes
    assert np.abs(np.linalg.norm(example.maps["normal"] * 2 - 1, axis=2) - 1).max() < 1e-5


def test_ambientcg_with_twin_normals_and_a_preview(tmp_path):
    files = {"Color": COLOUR, "NormalDX": DIRECTX, "NormalGL": NORMAL, "Metalness": METAL, "Opacity": AO}
    files = {f"Metal032_1K-PNG_{word}.png": pixels for word, pixels in files.items()} | {"Metal032.png": COLOUR[:20]}
    (tmp_path / "._Metal032_1K-PNG_Color.png").write_text("resource fork")
    example, notes = load(tmp_path, files)
    assert_maps(example, normal=NORMAL, metallic=METAL, opacity=AO)
    assert all(name in notes for name in files) and notes.count("skipped") == 2 and "another" not in notes


def test_poliigon_with_gloss_and_a_16_bit_twin(tmp_path):
    files = {"COL_VAR1": COLOUR, "GLOSS": 1 - ROUGH, "DISP": HEIGHT, "DISP16": HEIGHT, "REFL": AO, "BUMP": AO}
    example, notes = load(tmp_path, {f"Tiles_{word}_3K.tif": pixels for word, pixels in files.items()})
    assert_maps(example, roughness=ROUGH, height=HEIGHT)
    assert example.bits["height"] == 16 and np.abs(example.maps["height"] - HEIGHT).max() < 1e-5
    assert "inverted from gloss" in notes


def test_a_file_named_for_the_material_is_its_colour(tmp_path):
    assert_maps(load(tmp_path, {"rusty_metal.png": COLOUR, "rusty_metal_normal.png": NORMAL})[0], normal=NORMAL)


@pytest.mark.parametrize(
    "stored", [NORMAL, DIRECTX, NORMAL * 2 - 1, NORMAL * (1, 1, 0)], ids=["gl", "dx", "signed", "two"]
)
def test_an_unnamed_convention_is_judged_by_the_slopes(tmp_path, stored):
    assert_maps(load(tmp_path, {"color.png": COLOUR, "normal.exr": stored})[0], normal=NORMAL)


def test_the_users_convention_wins_over_the_slopes_but_not_the_name(tmp_path):
    example, _ = load(tmp_path / "a", {"color.png": COLOUR, "normal.png": NORMAL}, normal_format="directx")
    assert_maps(example, normal=DIRECTX)
    example, _ = load(tmp_path / "b", {"color.png": COLOUR, "normal_gl.png": NORMAL}, normal_format="directx")
    assert_maps(example, normal=NORMAL)


def test_unequal_resolutions_and_float_heights(tmp_path):
    files = {"col.png": COLOUR, "disp.exr": resize(HEIGHT * 30 - 7, (256, 192)), "metal.png": np.ones((4, 4))}
    example, notes = load(tmp_path, files)
    assert_maps(example, height=(HEIGHT - 0.1) / 0.8, metallic=np.ones_like(HEIGHT))
    assert "resized from 256×192" in notes and "scaled from" in notes


def test_the_colours_alpha_is_opacity_in_a_set(tmp_path):
    example, _ = load(tmp_path, {"albedo.png": np.dstack([COLOUR, AO]), "roughness.png": ROUGH})
    assert_maps(example, roughness=ROUGH, opacity=AO)
    assert example.usable is None


@pytest.mark.parametrize(
    "files, message",
    [
        ({"oak_diff.png": COLOUR, "elm_diff.png": COLOUR}, "2 materials: elm_diff.png, oak_diff.png.*--pick"),
        ({"normal.png": NORMAL}, "colour map"),
        ({"one.png": COLOUR, "two.png": COLOUR}, "colour map.*--take"),
        ({"col.png": COLOUR, "rough.png": ROUGH[:40]}, "another shape"),
        ({"col.png": COLOUR, "normal.png": HEIGHT}, "is grey"),
        ({}, "no pictures"),
    ],
)
def test_an_unclear_set_is_refused(tmp_path, files, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, files)


@pytest.mark.parametrize(
    "names, expected",
    [
        ("a_diff.jpg a_rough.jpg", True),
        ("albedo.jpg normal.jpg", True),
        ("wall.jpg wall_normal.jpg", True),
        ("wall.jpg grass.jpg", False),
        ("wall.jpg rusty_metal.jpg", False),
        ("a_diff.jpg b_diff.jpg a_rough.jpg", False),
        ("wall.jpg", False),
        ("", False),
    ],
)
def test_a_set_is_told_from_a_folder_of_photos(tmp_path, names, expected):
    for name in names.split():
        (tmp_path / name).touch()
    assert is_map_set(tmp_path) == expected


def test_default_names(tmp_path, monkeypatch):
    for folder, name in {"Bricks102_1K-JPG": "Bricks102", "oak_4k/textures": "oak", "v1.2": "v1.2"}.items():
        (tmp_path / folder).mkdir(parents=True)
        assert source_name(tmp_path / folder) == name
    assert source_name(tmp_path / "my wall?.v2.jpg") == "my wall_.v2"
    monkeypatch.chdir(tmp_path / "v1.2")
    assert source_name(type(tmp_path)(".")) == "v1.2"


def test_real_sets(shared_data):
    folders = sorted((shared_data / "pbr").iterdir())
    assert folders and not is_map_set(shared_data / "textures")
    for folder in folders:
        example = load_example(folder, PhotoSettings(), Monitor())
        assert is_map_set(folder) and example.maps.keys() >= {"basecolor", "normal", "roughness", "height"}
        assert green_agreement(example.maps["normal"]) > 0.3
    assert green_agreement(read_image(next(shared_data.glob("pbr/*/*NormalDX*")), "data").pixels) < -0.3
