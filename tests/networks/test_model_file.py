import json
from pathlib import Path

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from safetensors import safe_open
from safetensors.torch import load_file, save_file

import texcore
from texcore.errors import ModelError
from texcore.images.example import Example
from texcore.networks.funnel import Funnel
from texcore.networks.model_file import Model, ModelInfo, load_model, read_info, save_model
from texcore.synthesis.guide.noise import NoiseField
from texcore.synthesis.rendering.bands import joined

FORMAT_1 = Path(__file__).parents[1] / "fixtures" / "format-1.safetensors"
CPU = torch.device("cpu")


def rewritten(path, **changes):
    values = read_info(FORMAT_1).model_dump() | changes
    save_file(load_file(FORMAT_1), path, {"texcore": json.dumps(values)})
    return path


def test_a_model_of_format_1_opens_whole():
    """Never regenerate these two files: they stand for what users have stored."""
    texture = texcore.load(FORMAT_1, "cpu")
    expected = np.load(FORMAT_1.with_suffix(".npz"))
    assert np.array_equal(texture.survey.example.packed()["basecolor"], expected["example"])
    assert np.abs(texture.generate(64, 64, 7, detail=False) * 255 - expected["network"]).mean() < 1
    assert texture.generate(80, 48).shape == (48, 80, 3)


def test_weights_in_bfloat16_open(tmp_path):
    tensors = {
        name: value.bfloat16() if value.is_floating_point() else value for name, value in load_file(FORMAT_1).items()
    }
    with safe_open(FORMAT_1, "pt") as file:
        save_file(tensors, tmp_path / "half.safetensors", file.metadata())
    half, whole = (
        texcore.load(path, "cpu").generate(64, 64, detail=False) for path in (tmp_path / "half.safetensors", FORMAT_1)
    )
    assert np.abs(half - whole).mean() < 0.01


def test_a_second_size_is_refused_in_words():
    with pytest.raises(texcore.InputError, match="width and height"):
        texcore.load(FORMAT_1, "cpu").generate(64, 64, size=64)


def test_a_mix_of_format_2_opens_whole():
    """Never regenerate these two files either."""
    path = FORMAT_1.with_name("format-2.safetensors")
    texture, expected = texcore.load(path, "cpu"), np.load(path.with_suffix(".npz"))
    for name, survey, trained in zip(("first", "second"), texture.surveys, texture.networks, strict=True):
        for role, pixels in survey.example.packed().items():
            assert np.array_equal(pixels, expected[f"{name}.{role}"])
        drawn = joined(trained.windowed.bands(NoiseField(trained.windowed.network.levels, (64, 64), 7)), (64, 64))
        assert np.abs(drawn * 255 - expected[name]).mean() < 1
    assert list(texture.survey.surface) == ["height"] and expected["first"].shape[2] == 4
    assert texture.generate(80, 48, mix_amount=0.3).shape == (48, 80, 3)


def test_a_style_of_format_2_opens_whole():
    """Nor these."""
    path = FORMAT_1.with_name("format-2-style.safetensors")
    style, expected = texcore.load(path, "cpu"), np.load(path.with_suffix(".npz"))
    assert np.array_equal(np.rint(style.strokes.pixels * 255), expected["painting"])
    assert (style.strokes.size, style.strokes.own_hues) == ((256, 192), 0.5)
    assert not style.strokes.usable[:38, :58].any() and style.strokes.usable[42:].all()
    own, strokes = (style.stylize(expected["picture"], marks=marks, stroke_size=8) for marks in ("network", "painting"))
    assert np.abs(own * 255 - expected["network"]).mean() < 1 < np.abs(strokes * 255 - expected["network"]).mean()


@settings(max_examples=15)
@given(
    st.lists(st.integers(1, 12), min_size=1, max_size=4),
    st.booleans(),
    st.tuples(st.integers(16, 40), st.integers(16, 40)),
    st.text(max_size=20),
)
def test_round_trip(tmp_path_factory, widths, lattice, shape, text):
    random, path = np.random.default_rng(0), tmp_path_factory.mktemp("model") / "m.safetensors"
    maps = {"basecolor": random.random((*shape, 3), np.float32), "height": random.random((*shape, 1), np.float32)}
    example = Example(maps, {"basecolor": 8, "height": 16}, random.random(shape) > 0.2)
    funnel = Funnel(widths, lattice=lattice)
    info = ModelInfo(kind="texture", network="funnel", descriptor=text, config=funnel.config, lattice=[(0.1, -0.2)])
    save_model(path, Model(info, funnel, example.packed()))
    loaded = load_model(path, CPU)
    back = Example.unpacked(loaded.example)
    assert loaded.info == info and back.bits == example.bits and np.array_equal(back.usable, example.usable)
    assert all(np.array_equal(back.maps[name], pixels) for name, pixels in example.rounded().maps.items())
    assert np.abs(back.maps["height"] - maps["height"]).max() < 1e-5
    torch.testing.assert_close(loaded.network.state_dict(), funnel.state_dict(), rtol=0, atol=0)


@pytest.mark.parametrize("keep", [0, 5, 200, -1000, -1])
def test_a_cut_off_model_is_refused(tmp_path, keep):
    (tmp_path / "m.safetensors").write_bytes(FORMAT_1.read_bytes()[:keep])
    with pytest.raises(ModelError, match="cut-off"):
        texcore.load(tmp_path / "m.safetensors")


def test_foreign_missing_and_newer_files_are_told_apart(tmp_path, gravel_photo):
    save_file({"weight": torch.zeros(3)}, tmp_path / "other.safetensors")
    cases = {
        tmp_path / "other.safetensors": "not a texcore model",
        Path(__file__): "not a texcore model",
        tmp_path / "absent": "There is no model",
        rewritten(tmp_path / "newer", format=4): "newer texcore",
        rewritten(tmp_path / "unknown", network="os.system"): "newer texcore",
    }
    for path, message in cases.items():
        with pytest.raises(ModelError, match=message):
            texcore.load(path)
    with pytest.raises(ModelError, match="not a texcore model"):  # `load` takes a picture for a painting.
        load_model(gravel_photo, CPU)


@pytest.mark.parametrize("widths", [[10**9], [512] * 7, [8] * 5000, [], "x"])
def test_metadata_cannot_ask_for_a_network_that_the_file_does_not_hold(tmp_path, widths):
    with pytest.raises(ModelError, match="damaged"):
        texcore.load(rewritten(tmp_path / "m", config={"widths": widths}))


scalars = st.none() | st.booleans() | st.integers() | st.floats() | st.floats(-0.5, 0.5) | st.text(max_size=8)
anything = st.recursive(
    scalars, lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=6), inner)
)
lattices = st.lists(st.tuples(st.floats(-0.5, 0.5), st.floats(-0.5, 0.5)), max_size=2)
changes = st.tuples(st.sampled_from(sorted(ModelInfo.model_fields)), anything) | st.tuples(st.just("lattice"), lattices)


@settings(max_examples=120)
@given(changes | st.tuples(st.just("train_scale"), st.floats(0, 1)))
def test_fuzzed_metadata_gives_a_working_model_or_a_message(tmp_path_factory, change):
    try:
        texture = texcore.load(rewritten(tmp_path_factory.mktemp("fuzz") / "m", **dict([change])))
    except ModelError as error:
        assert "\n" not in str(error)
    else:
        assert np.isfinite(texture.generate(32, 32)).all()
