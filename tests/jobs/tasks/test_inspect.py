import base64
import json

import numpy as np
import pytest
from PIL import Image
from safetensors.numpy import save_file

from tests.images.samples import as_bytes, gamma_curve, icc_profile, save_oiio, smooth
from texcore.errors import InputError, ModelError
from texcore.images.write import write_image
from texcore.jobs.requests import InspectRequest
from texcore.jobs.tasks.inspect import run
from texcore.progress import Monitor


def inspect(source, srgb=None):
    result = run(InspectRequest(source=source, srgb=srgb), Monitor())
    return json.loads(result.model_dump_json())


def test_an_image_and_its_srgb_copy(tmp_path):
    exif = Image.Exif()
    exif[0x0112] = 6
    Image.fromarray(as_bytes(smooth())).save(
        tmp_path / "a.png", "JPEG", exif=exif, icc_profile=icc_profile(gamma_curve(2.2))
    )
    result = inspect(tmp_path / "a.png", tmp_path / "out.png")
    expected = {"format": "JPEG", "width": 40, "height": 56, "bits": 8, "alpha": "none", "orientation": 6}
    assert result["facts"].items() >= expected.items() and result["facts"]["profile"] and len(result["notes"]) == 2
    assert Image.open(tmp_path / "out.png").size == (40, 56)


def test_an_exr_lists_its_layers_even_without_a_picture(tmp_path):
    save_oiio(tmp_path / "a.exr", smooth(), channels=["V.Depth.Z", "V.UV.U", "V.UV.V"])
    assert inspect(tmp_path / "a.exr")["facts"]["layers"] == {"V.Depth": ["Z"], "V.UV": ["U", "V"]}
    with pytest.raises(InputError, match="no layer"):
        inspect(tmp_path / "a.exr", tmp_path / "out.png")


def test_a_map_set(tmp_path):
    write_image(tmp_path / "oak" / "oak_diff.png", smooth())
    write_image(tmp_path / "oak" / "oak_gloss.png", smooth()[..., 0], 16)
    result = inspect(tmp_path / "oak")
    assert result["facts"]["maps"] == {"basecolor": "oak_diff.png", "roughness": "oak_gloss.png"}
    assert result["facts"]["derived"] == ["height", "normal", "ao"] and "inverted" in result["notes"][1]


def test_a_model(tmp_path):
    write_image(tmp_path / "small.png", smooth())
    thumbnail = base64.b64encode((tmp_path / "small.png").read_bytes()).decode()
    info = {"format": 1, "kind": "texture", "network": "funnel", "steps": 7, "thumbnail": thumbnail}
    model = tmp_path / "m.safetensors"
    save_file({"network.weight": np.zeros(3)}, model, {"texcore": json.dumps(info)})
    facts = inspect(model, tmp_path / "out.png")["facts"]
    assert (facts["kind"], facts["steps"]) == ("texture", 7) and "thumbnail" not in facts
    assert np.array_equal(Image.open(tmp_path / "out.png"), Image.open(tmp_path / "small.png"))
    model.write_bytes(model.read_bytes()[:-5])
    with pytest.raises(ModelError, match="cut-off"):
        inspect(model)


def test_the_source_is_never_replaced(tmp_path):
    write_image(tmp_path / "a.png", smooth(), 16)
    with pytest.raises(InputError, match="replace"):
        inspect(tmp_path / "a.png", tmp_path / "a.png")


@pytest.mark.parametrize("suffix", ["png", "gif", "webp"])
def test_an_animation_gives_its_frame_count(tmp_path, suffix):
    first, *rest = (
        Image.linear_gradient("L").resize((20, 20)).rotate(90 * number).convert("RGB") for number in range(4)
    )
    first.save(tmp_path / f"a.{suffix}", save_all=True, append_images=rest)
    result = inspect(tmp_path / f"a.{suffix}")
    assert result["facts"]["frames"] == 4 and "only the first of 4 frames" in result["notes"][0]
