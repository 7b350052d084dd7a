import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tests.materials.maps.walls import cobbles, photographed
from tests.materials.surfaces import correlation
from texcore import InputError, MapsRequest, MaterialRequest, TexcoreError, run
from texcore.cli.main import invoke
from texcore.images.read import read_image

FORMAT_1 = Path(__file__).parents[2] / "fixtures" / "format-1.safetensors"
HEIGHT, COLOUR = cobbles()
LEVELS = np.rint(photographed(HEIGHT, COLOUR) * 255).astype(np.uint8)


def saved(path, levels=LEVELS):
    Image.fromarray(levels).save(path)
    return path


def test_the_command_writes_five_maps_in_register(tmp_path, capsys):
    photo = saved(tmp_path / "pavé [1].png", LEVELS[:150, :171])
    assert invoke(["maps", str(photo), "-o", str(tmp_path / "out"), "--roughness", "0.4", "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    roles = ("basecolor", "normal", "height", "roughness", "ao")
    assert {path.name for path in (tmp_path / "out").iterdir()} == {f"{result['name']}_{role}.png" for role in roles}
    height, roughness = (read_image(Path(result["maps"][role]), "data") for role in ("height", "roughness"))
    assert height.bits == 16 and correlation(height.pixels[..., 0], HEIGHT[:150, :171]) > 0.6
    assert roughness.pixels.mean() == pytest.approx(0.4, abs=0.005)
    assert result["unshaded"] and not any("tiles" in note for note in result["notes"])


def test_a_tile_is_noticed_and_a_kept_colour_is_exact(tmp_path):
    result = run(MapsRequest(source=saved(tmp_path / "a.png"), output=tmp_path, remove_shading="off"))
    assert result.notes == ["The picture tiles both ways, and so do its maps."] and not result.unshaded
    assert np.array_equal(np.asarray(Image.open(result.maps["basecolor"])), LEVELS)


def test_alpha_is_kept(tmp_path):
    alpha = np.where(HEIGHT > 4, 255, 0).astype(np.uint8)
    result = run(MapsRequest(source=saved(tmp_path / "a.png", np.dstack([LEVELS, alpha])), output=tmp_path))
    assert np.array_equal(np.asarray(Image.open(result.maps["opacity"])), alpha)


def test_bad_input_is_refused_and_nothing_is_lost(tmp_path):
    for source, words in (
        (tmp_path, "not a picture"),
        (FORMAT_1, "not a picture"),
        (saved(tmp_path / "s.png", LEVELS[:9]), "too small"),
    ):
        with pytest.raises(InputError, match=words):
            run(MapsRequest(source=source, output=tmp_path / "out"))
    before = (photo := saved(tmp_path / "a_basecolor.png")).read_bytes()
    with pytest.raises(TexcoreError):
        run(MapsRequest(source=photo, output=tmp_path, name="a"))
    assert photo.read_bytes() == before and not (tmp_path / "out").exists()


def material(source, output, **settings):
    result = run(MaterialRequest(source=source, output=output, size=(64, 64), draft=True, **settings))
    return {role: path.read_bytes() for role, path in result.variants[0].maps.items()}, " ".join(result.notes)


def test_a_material_from_a_lone_photo_loses_its_shading(tmp_path):
    photo = saved(tmp_path / "a.png")
    (usual, notes), (kept, quiet) = (
        material(photo, tmp_path / "1"),
        material(photo, tmp_path / "2", remove_shading="off"),
    )
    assert "shading" in notes and "shading" not in quiet
    assert usual["basecolor"] != kept["basecolor"] and usual["normal"] == kept["normal"]


def test_a_model_of_format_1_keeps_the_brightness_rule(tmp_path):
    usual, old, new = (material(FORMAT_1, tmp_path / way, derive=way)[0] for way in ("auto", "brightness", "network"))
    assert usual == old and usual["normal"] != new["normal"]
