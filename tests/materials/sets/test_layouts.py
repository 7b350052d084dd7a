"""Packed maps, and names that the pixels contradict."""

import numpy as np
import pytest

from tests.images.samples import save_oiio
from tests.materials.sets.made import (
    AO,
    COLOUR,
    DIRECTX,
    HEIGHT,
    METAL,
    NORMAL,
    ONE,
    ROUGH,
    ZERO,
    assert_maps,
    assert_plain,
    load,
    read,
    write,
)
from texcore.errors import InputError
from texcore.settings import SetSettings

X, Y, GLOSS = NORMAL[..., :1], NORMAL[..., 1:2], 1 - ROUGH
THREE = "metallic roughness ao"
PACKED = [
    ({"alb_ht": (COLOUR, HEIGHT), "nrm_rgh": (NORMAL, ROUGH)}, "height normal roughness"),
    ({"albedo_bump": (COLOUR, HEIGHT), "normal_roughness": (NORMAL, ROUGH)}, "height normal roughness"),
    ({"Base_Color_AO": (COLOUR, AO), "NormalHeight": (DIRECTX, HEIGHT)}, "ao normal height"),
    ({"AlbedoSmoothness": (COLOUR, GLOSS), "Normal": NORMAL}, "roughness normal"),
    ({"BCH": (COLOUR, HEIGHT), "NRO": (X, Y, ROUGH, AO)}, "height normal roughness ao"),
    ({"BaseMap": COLOUR, "MaskMap": (METAL, AO, ZERO, GLOSS)}, THREE),
    ({"BaseMap": COLOUR, "Mask_Map": (METAL, AO, ONE, GLOSS)}, THREE),
    ({"BaseMap": COLOUR, "Mask": (METAL, AO, ZERO, GLOSS)}, THREE),
    ({"Albedo": COLOUR, "MADS": (METAL, AO, ZERO, GLOSS)}, THREE),
    ({"Albedo": COLOUR, "MAS": (METAL, AO, ZERO, GLOSS)}, THREE),
    ({"Albedo": COLOUR, "MetallicSmoothness": (METAL, AO, ZERO, GLOSS)}, THREE),
    ({"Albedo": COLOUR, "MetallicGloss": (METAL, ZERO, ZERO, GLOSS)}, "metallic roughness"),
    ({"Albedo": COLOUR, "Metallic": (METAL, METAL, METAL, GLOSS)}, "metallic roughness"),
    ({"Albedo": COLOUR, "Metallic": (METAL, ZERO, ZERO, GLOSS)}, "metallic roughness"),
    ({"Albedo": COLOUR, "Specular": (AO, AO, AO, GLOSS)}, "roughness"),
    ({"Albedo": COLOUR, "SpecularGlossiness": (AO, AO, AO, GLOSS)}, "roughness"),
    ({"baseColor": COLOUR, "metallicRoughness": (ONE, ROUGH, METAL)}, "metallic roughness"),
    ({"baseColor": COLOUR, "roughnessMetallic": (ZERO, ROUGH, METAL)}, "metallic roughness"),
    ({"baseColor": COLOUR, "RM": (ROUGH, METAL, ZERO)}, "metallic roughness"),
    ({"D": COLOUR, "N": DIRECTX, "MRA": (METAL, ROUGH, AO)}, f"normal {THREE}"),
    ({"BC": COLOUR, "RAM": (ROUGH, AO, METAL)}, THREE),
    ({"BC": COLOUR, "MRAO": (METAL, ROUGH, AO)}, THREE),
    ({"BC": COLOUR, "ORMH": (AO, ROUGH, METAL, HEIGHT)}, f"height {THREE}"),
    ({"B": COLOUR, "ORDp": (AO, ROUGH, HEIGHT)}, "ao roughness height"),
    ({"col": COLOUR, "rough_metal_ao": (ROUGH, METAL, AO)}, THREE),
    ({"col": COLOUR, "AO_Roughness_Metallic": (AO, ROUGH, METAL)}, THREE),
    ({"col": COLOUR, "Metallic_Occlusion_Smoothness": (METAL, AO, GLOSS)}, THREE),
    ({"D": COLOUR, "R": ROUGH, "M": METAL, "O": AO, "H": HEIGHT}, f"height {THREE}"),
    ({"C": COLOUR, "D": HEIGHT, "G": GLOSS}, "height roughness"),
    ({"col": COLOUR, "normal": (ONE, Y, Y, X)}, "normal"),
    ({"col": COLOUR, "normal": (ZERO, 1 - Y, ZERO, X)}, "normal"),
    ({"col": COLOUR, "normal": (Y, Y, Y, X)}, "normal"),
    ({"col": COLOUR, "normal": (X, X, X, Y)}, "normal"),
    ({"col": COLOUR, "normal": (X, Y, ONE)}, "normal"),
    ({"col": COLOUR, "normal": NORMAL[..., ::-1]}, "normal"),
    ({"col": COLOUR, "bump": NORMAL}, "normal"),
    ({"col": COLOUR, "bump": DIRECTX, "disp": HEIGHT}, "normal height"),
    ({"col": COLOUR, "height": NORMAL}, "normal"),
    ({"col": COLOUR, "ddn": NORMAL}, "normal"),
    ({"col": COLOUR, "bump": HEIGHT}, "height"),
    ({"albht": (COLOUR, HEIGHT), "nrmrgh": (NORMAL, ROUGH)}, "height normal roughness"),
    ({"col": COLOUR, "AO_R_M": (AO, ROUGH, METAL)}, THREE),
    ({"col": COLOUR, "metallic": (METAL, AO, ZERO)}, "metallic"),
]


@pytest.mark.parametrize(("files", "maps"), PACKED, ids=["+".join(files) for files, _ in PACKED])
def test_packings_in_any_case_and_with_any_separator(tmp_path, files, maps):
    for number, (case, separator) in enumerate([(str, "_"), (str.lower, "-"), (str.upper, " "), (str, ".")]):
        named = {case(f"Rough_Rock_{word}").replace("_", separator) + ".png": pixels for word, pixels in files.items()}
        example, notes = load(tmp_path / str(number), named)
        assert_plain(example, maps)
        assert all(f"{name}: " in notes for name in named) and "skipped" not in notes


@pytest.mark.parametrize("suffix", ["png", "tif", "webp"])
def test_labpbr(tmp_path, suffix):
    metal = (METAL > 0.5).astype(np.float32)
    files = {"": COLOUR, "_n": (X, 1 - Y, AO, HEIGHT), "_s": (GLOSS, np.where(metal, 230, 229) / 255, ZERO, ONE)}
    example, _ = load(tmp_path, {f"stone{end}.{suffix}": pixels for end, pixels in files.items()})
    assert_maps(example, normal=NORMAL, ao=AO, height=HEIGHT, roughness=ROUGH, metallic=metal)


def test_labpbr_without_a_normal_or_with_a_named_colour(tmp_path):
    metal = (METAL > 0.5).astype(np.float32)
    specular = {"a_s.png": (GLOSS, metal, ZERO, ONE)}
    assert_maps(load(tmp_path / "1", specular | {"a.png": COLOUR})[0], roughness=ROUGH, metallic=metal)
    example, _ = load(tmp_path / "2", specular | {"a_albedo.png": COLOUR, "a_n.png": (X, 1 - Y, AO)})
    assert_maps(example, roughness=ROUGH, metallic=metal, normal=NORMAL, ao=AO)


def test_names_without_any_separator(tmp_path):
    files = {"groundalbedo.png": COLOUR, "GROUNDNORMAL.png": NORMAL, "GroundORM.png": (AO, ROUGH, METAL)}
    assert_plain(load(tmp_path, files)[0], f"normal {THREE}")


def test_an_ordinary_normal_beside_a_plain_colour_is_no_labpbr(tmp_path):
    example, notes = load(tmp_path, {"stone.png": COLOUR, "stone_n.png": NORMAL, "stone_s.png": AO})
    assert_plain(example, "normal")
    assert "stone_s.png: skipped" in notes


def test_a_second_map_in_alpha_does_not_scale_the_first(tmp_path):
    linear = np.where(COLOUR < 0.04045, COLOUR / 12.92, ((COLOUR + 0.055) / 1.055) ** 2.4)
    assert_plain(load(tmp_path, {"a_alb_ht.exr": (linear, HEIGHT)})[0], "height")


def test_a_fourth_channel_that_is_not_called_alpha(tmp_path):
    write(tmp_path, {"a_albedo.png": COLOUR})
    samples = np.rint(np.dstack([METAL, AO, ZERO, GLOSS]) * 255).astype(np.uint8)
    save_oiio(tmp_path / "a_maskmap.tif", samples, "uint8", channels=["R", "G", "B", "spare"])
    assert_plain(read(tmp_path)[0], THREE)


def test_a_lone_packed_file(tmp_path):
    write(tmp_path, {"a_alb_ht.png": (COLOUR, HEIGHT), "b.png": (COLOUR, GLOSS)})
    assert_plain(read(tmp_path / "a_alb_ht.png")[0], "height")
    assert_plain(read(tmp_path / "b.png", alpha="smoothness")[0], "roughness")
    assert_plain(read(tmp_path / "b.png", take="b.png=basecolor,smoothness")[0], "roughness")


def test_the_alpha_setting_is_named_and_obeyed(tmp_path):
    example, notes = load(tmp_path, {"a_Albedo.png": (COLOUR, GLOSS), "a_Normal.png": NORMAL})
    assert_maps(example, normal=NORMAL, opacity=GLOSS)
    assert "--alpha" in notes
    assert_plain(read(tmp_path, alpha="smoothness")[0], "normal roughness")
    assert_maps(read(tmp_path, alpha="height")[0], normal=NORMAL, height=GLOSS)
    assert_plain(read(tmp_path, alpha="ignore")[0], "normal")


@pytest.mark.parametrize(
    ("files", "said"),
    [
        ({"ao": (AO, AO, AO, HEIGHT)}, "alpha varies, and is not used"),
        ({"normal": (NORMAL, HEIGHT)}, "alpha varies, and is not used"),
        ({"normal": (X, Y, AO)}, "blue varies, and is not used"),
        ({"maskmap": (METAL, AO, HEIGHT, GLOSS)}, "blue varies, and is not used"),
        ({"maskmap": (METAL, AO, ZERO)}, "no alpha to take the roughness from"),
        ({"rough": ROUGH, "orm": (AO, HEIGHT, METAL)}, "green varies, and is not used"),
        ({"col": (COLOUR, HEIGHT), "opacity": AO}, "alpha varies, and is not used"),
        ({"M": (METAL, AO, ROUGH)}, "does not say which. To use it, give --take a_M.png="),
    ],
)
def test_no_channel_is_dropped_in_silence(tmp_path, files, said):
    assert said in load(tmp_path, {f"a_{word}.png": pixels for word, pixels in ({"col": COLOUR} | files).items()})[1]


def test_take_overrules_names_and_pixels(tmp_path):
    write(tmp_path, {"1.png": COLOUR, "2.png": (ROUGH, ZERO, AO, METAL), "3.png": NORMAL, "x_height.png": HEIGHT})
    take = {"1": "Base Color", "2.PNG": "roughness,-,ao,metallic", "3.*": "normal-directx", "_height": "skip"}
    example, notes = read(tmp_path, take=take)
    assert_maps(example, roughness=ROUGH, ao=AO, metallic=METAL, normal=DIRECTX)
    assert "x_height.png: skipped, because --take says so" in notes


@pytest.mark.parametrize("take", ["a.png=shiny", "a.png=ao,normal", "a.png=", "normal", "a=ao,ao,ao,ao,ao"])
def test_a_wrong_take_is_refused(take):
    with pytest.raises(InputError, match="Wrong take"):
        SetSettings.checked(take=take)
