import pytest
from hypothesis import given
from hypothesis import strategies as st

from texcore.conventions import PACKINGS, WORDS
from texcore.materials.sets.names import parse_names

VENDORS = {
    "{}_?_4k": "diff=basecolor col=basecolor nor_gl=normal:opengl nor_dx=normal:directx rough=roughness disp=height "
    "ao=ao arm=arm metal=metallic rough_ao=roughness+ao spec=specular bump=bump",
    "{}_2K-JPG_?": "Color=basecolor NormalGL=normal:opengl NormalDX=normal:directx Roughness=roughness "
    "Displacement=height AmbientOcclusion=ao Metalness=metallic Opacity=opacity Emission=other PREVIEW=preview",
    "{}_?": "Base_Color=basecolor BaseColor=basecolor Normal=normal Normal_OpenGL=normal:opengl Height=height "
    "Normal_DirectX=normal:directx Mixed_AO=ao Ambient_Occlusion=ao Metallic=metallic Glossiness=gloss "
    "OcclusionRoughnessMetallic=ao+roughness+metallic metallicRoughness=metallic+roughness N=normal",
    "{}_4K_?": "Albedo=basecolor Normal_LOD0=normal Gloss=gloss Cavity=other Specular=specular Metalness=metallic "
    "Translucency=other ORD=ord",
    "{}_?_3K": "COL_VAR1=basecolor NRM=normal NRM16=normal GLOSS=gloss REFL=specular DISP16=height AO=ao",
    "{}_?_2K_METALNESS": "COL=basecolor NRM=normal ROUGHNESS=roughness METALNESS=metallic DISP=height",
}
CASES = [(layout, *pair.split("=")) for layout, pairs in VENDORS.items() for pair in pairs.split()]


def meaning(stem, *fellows):
    name = parse_names([stem, *fellows])[0]
    return "+".join(name.contents) + (f":{name.convention}" if name.convention else "") or None


@pytest.mark.parametrize(
    "material", ["rusty_metal_05", "Metal032", "rough_wood", "石 é", "Color Tiles 2", "rusty_metal"]
)
@pytest.mark.parametrize("case", [str, str.lower, str.upper])
def test_every_vendors_names_in_any_case(material, case):
    for layout, word, expected in CASES:
        stem = case(layout.format(material).replace("?", word))
        colour = case(layout.format(material).replace("?", "COL"))
        assert meaning(stem, colour) == expected, stem


@given(st.text("abcdefghijklmnopqrstuvwxyzéß石_ -", max_size=12), st.sampled_from(CASES))
def test_the_materials_own_name_does_not_matter(material, case):
    layout, word, expected = case
    stem = layout.format(f"{material}q7")
    assert meaning(stem.replace("?", word), stem.replace("?", "COL")) == expected


@given(
    st.text(max_size=60)
    | st.lists(st.sampled_from(["metal", "rough", "nor", "gl", "_", "16", "k", "N", "İ"])).map("".join)
)
def test_any_text_parses(stem):
    (name,) = parse_names([stem])
    assert set(name.contents) <= {*WORDS, *PACKINGS}


@pytest.mark.parametrize(
    "stem, expected",
    [
        ("RockNormalGL", "normal:opengl"),
        ("albedo", "basecolor"),
        ("heightmap", "height"),
        ("wall_normal (1)", "normal"),
        ("wall_normal copy", "normal"),
        ("Metal032", None),
        ("rusty_metal_05", None),
        ("IMG_2041", None),
        ("farm", None),
        ("", None),
        ("rough_wood", None),
        ("ground_alb_ht", "basecolor+height"),
        ("Ground-Normal-Roughness", "normal+roughness"),
        ("GROUND_ALBEDOSMOOTHNESS", "basecolor+gloss"),
        ("ground metallicsmoothness 2048", "metallic+gloss"),
        ("T_Ground_MRAO", "metallic+roughness+ao"),
        ("T_Ground_ORMH", "ao+roughness+metallic+height"),
        ("T_Ground_NOH", "normal+ao+height"),
        ("T_Ground_BC_01", "basecolor"),
        ("ground.roughness.1001", "roughness"),
        ("albedo_ground", "basecolor"),
        ("ground_bent_normal", "other"),
        ("rusty_metal_rough", "roughness"),
    ],
)
def test_other_names(stem, expected):
    assert meaning(stem) == expected


@pytest.mark.parametrize(
    "material", ["T_Rock_Rough_E", "normal_metal", "Wall Color", "preview_height_ao", "MetalRough"]
)
@pytest.mark.parametrize("words", ["D N R M O", "albedo normal rough metal ao", "col nrm rgh mtl occ"])
def test_what_all_names_share_is_the_materials(material, words):
    names = parse_names([f"{material}_{word}" for word in (*words.split(), "X")])
    expected = [("basecolor",), ("normal",), ("roughness",), ("metallic",), ("ao",), ()]
    assert [name.contents for name in names] == expected
    assert {name.material for name in names[:-1]} == {material}
