import json
import re
from urllib.parse import unquote

import numpy as np
import pytest

from blender_addon.core.fields.sets import PRESETS as OFFERED
from tests.materials.sets.made import AO, COLOUR, DIRECTX, HEIGHT, METAL, NORMAL, PLAIN, ROUGH, ZERO, read, write
from texcore import ExportRequest, InputError, MaterialRequest, run
from texcore.conventions import PRESETS
from texcore.images.read import read_image

CUT = (AO > 0.5).astype(np.float32)
UNITY = {"BaseMap": (COLOUR, CUT), "Normal": (NORMAL,), "Height": (HEIGHT,) * 3}
ORM, MASK = (AO, ROUGH, METAL), (METAL, AO, ZERO, 1 - ROUGH)
WANTED = {
    "unreal": {"T_a_D": (COLOUR, CUT), "T_a_N": (DIRECTX,), "T_a_ORM": ORM, "T_a_H": (HEIGHT,) * 3},
    "unity-urp": {f"a_{word}": held for word, held in (UNITY | {"MetallicSmoothness": MASK}).items()},
    "unity-hdrp": {f"a_{word}": held for word, held in (UNITY | {"MaskMap": MASK}).items()},
    "godot": {"a_albedo": (COLOUR, CUT), "a_normal": (NORMAL,), "a_orm": ORM},
    "gltf": {"a_baseColor": (COLOUR, CUT), "a_normal": (NORMAL,), "a_occlusionRoughnessMetallic": ORM},
}


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    maps = PLAIN | {"basecolor": COLOUR, "opacity": CUT}
    return write(
        tmp_path_factory.mktemp("set"), {f"a_{name}{'16' * (name == 'height')}.png": p for name, p in maps.items()}
    )


def export(source, output, **settings):
    return run(ExportRequest.checked(source=source, output=output, **{"name": "a"} | settings))


def assert_within_a_level(one, other):
    for name, pixels in one.maps.items():
        assert np.abs(other.maps[name] - pixels).max() < 1.01 / 255, name


@pytest.mark.parametrize("preset", WANTED)
def test_each_engine_gets_its_names_channels_and_green(source, tmp_path, preset):
    export(source, tmp_path, preset=preset)
    for stem, channels in WANTED[preset].items():
        picture = read_image(tmp_path / f"{stem}.png", "data")
        found = picture.pixels if picture.alpha is None else np.dstack([picture.pixels, picture.alpha])
        assert np.abs(found - np.dstack(channels)).max() < 0.007, stem


@pytest.mark.parametrize("preset", PRESETS)
def test_what_is_exported_is_read_back(source, tmp_path, preset):
    original = read(source)[0]
    for suffix, name in zip(PRESETS[preset].formats, ("Rough metal E", "normal.v2_D", "preview"), strict=False):
        export(source, tmp_path / suffix, preset=preset, format=suffix, name=name)
        again = read(tmp_path / suffix)[0]
        assert again.maps.keys() == original.maps.keys()
        assert_within_a_level(original, again)


@pytest.mark.parametrize("preset", WANTED)
def test_flat_maps_and_ribs_that_do_not_show_their_convention_are_read_back(tmp_path, preset):
    slope = np.sin(np.arange(96) / 3)[:, None, None] * 0.3 + ZERO
    ribs = (ZERO + 0.5, 0.5 + slope / 2, 0.5 + np.sqrt(1 - slope**2) / 2)
    files = {"col": COLOUR, "normal_gl": ribs, "metal": ZERO + 1, "ao": ZERO + 1, "rough": ZERO}
    source = write(tmp_path / "in", {f"{word}.png": pixels for word, pixels in files.items()})
    export(source, tmp_path / "out", preset=preset)
    assert_within_a_level(read(source)[0], read(tmp_path / "out")[0])


def test_the_material_files_name_pictures_that_exist(source, tmp_path):
    export(source, tmp_path, preset="gltf", name="pavé #1 100%")
    document = json.loads((tmp_path / "pavé #1 100%.gltf").read_text())
    assert all((tmp_path / unquote(image["uri"])).exists() and "#" not in image["uri"] for image in document["images"])
    export(source, tmp_path, preset="godot")
    paths = re.findall(r'path="(.*?)"', (tmp_path / "a.tres").read_text())
    assert len(paths) == 4 and all((tmp_path / path).exists() for path in paths)


def test_a_missing_map_is_said_and_a_source_is_never_replaced(tmp_path):
    write(tmp_path, {"a_albedo.png": COLOUR, "a_ao.png": AO})
    assert "The set has no roughness" in " ".join(export(tmp_path, tmp_path / "out", preset="unreal").notes)
    with pytest.raises(InputError, match="would replace"):
        export(tmp_path, tmp_path, preset="godot")
    with pytest.raises(InputError, match="does not read tiff"):
        export(tmp_path, tmp_path, preset="gltf", format="tiff")


def test_a_new_material_is_the_same_with_a_preset(source, tmp_path):
    def made(preset):
        request = MaterialRequest.checked(source=source, output=tmp_path / preset, size=64, draft=True, preset=preset)
        return read(run(request).variants[0].folder)[0]

    assert_within_a_level(made("plain"), made("unreal"))


def test_the_panel_offers_every_preset():
    assert [value for value, _, _ in OFFERED] == list(PRESETS)
