import pytest
from hypothesis import given
from hypothesis import strategies as st

from texcore.materials.sets.map_files import SUPPLIES
from texcore.materials.sets.names import parse_name

VENDORS = {
    "{}_?_4k": "diff=basecolor col=basecolor nor_gl=normal:opengl nor_dx=normal:directx rough=roughness disp=height "
    "ao=ao arm=orm metal=metallic rough_ao=roughao spec=unused bump=bump",
    "{}_2K-JPG_?": "Color=basecolor NormalGL=normal:opengl NormalDX=normal:directx Roughness=roughness "
    "Displacement=height AmbientOcclusion=ao Metalness=metallic Opacity=opacity Emission=unused PREVIEW=preview",
    "{}_?": "Base_Color=basecolor BaseColor=basecolor Normal=normal Normal_OpenGL=normal:opengl Height=height "
    "Normal_DirectX=normal:directx Mixed_AO=ao Ambient_Occlusion=ao Metallic=metallic Glossiness=gloss "
    "OcclusionRoughnessMetallic=orm metallicRoughness=metallicroughness N=normal",
    "{}_4K_?": "Albedo=basecolor Normal_LOD0=normal Gloss=gloss Cavity=unused Specular=unused Metalness=metallic "
    "Translucency=unused ORD=ord",
    "{}_?_3K": "COL_VAR1=basecolor NRM=normal NRM16=normal GLOSS=gloss REFL=unused DISP16=height AO=ao",
    "{}_?_2K_METALNESS": "COL=basecolor NRM=normal ROUGHNESS=roughness METALNESS=metallic DISP=height",
}
CASES = [(layout, *pair.split("=")) for layout, pairs in VENDORS.items() for pair in pairs.split()]


def meaning(stem):
    name = parse_name(stem)
    return name.role and name.role + (f":{name.convention}" if name.convention else "")


@pytest.mark.parametrize(
    "material", ["rusty_metal_05", "Metal032", "rough_wood", "石 é", "Color Tiles 2", "rusty_metal"]
)
@pytest.mark.parametrize("case", [str, str.lower, str.upper])
def test_every_vendors_names_in_any_case(material, case):
    for layout, word, expected in CASES:
        stem = case(layout.format(material).replace("?", word))
        assert meaning(stem) == expected, stem


@given(st.text("abcdefghijklmnopqrstuvwxyzéß石_ -", max_size=12), st.sampled_from(CASES))
def test_the_materials_own_name_does_not_matter(material, case):
    layout, word, expected = case
    assert meaning(layout.format(f"{material}q7").replace("?", word)) == expected


@given(
    st.text(max_size=60)
    | st.lists(st.sampled_from(["metal", "rough", "nor", "gl", "_", "16", "k", "N", "İ"])).map("".join)
)
def test_any_text_parses(stem):
    name = parse_name(stem)
    assert name.role in {*SUPPLIES, "preview", "unused", None}
    assert name.convention is None or name.role == "normal"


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
    ],
)
def test_other_names(stem, expected):
    assert meaning(stem) == expected
