import numpy as np
import pytest

from tests.stylization.renders import each_blender, rendered, write_exr
from texcore.errors import InputError
from texcore.images.passes import open_passes, pass_key


@pytest.mark.parametrize(
    "names",
    [
        ("DiffCol", "Diffuse Color", "diffuse_colour", "diffcol"),
        ("GlossInd", "Glossy Indirect"),
        ("DiffDir", "Diffuse Light"),
        ("Emit", "Emission"),
        ("AO", "Ambient Occlusion"),
    ],
)
def test_every_spelling_of_a_pass_has_one_key(names):
    assert len({pass_key(name) for name in names}) == 1
    assert pass_key(names[0]) != pass_key("Combined")


@each_blender
def test_reads_layers_and_passes(python):
    file = open_passes(rendered(python) / "transparent.exr")
    assert (file.size, set(file.layers), file.choose_layer(None)) == ((96, 64), {"ViewLayer", "Bare"}, "ViewLayer")
    wanted = [file.find("ViewLayer", "Diffuse Color"), file.find("ViewLayer", "Combined"), file.find("Bare", "Image")]
    albedo, combined, bare = file.read(wanted).values()
    red = (albedo[..., 0] > 0.7) & (albedo[..., 2] < 0.1)
    assert red.sum() > 100
    assert combined[red][:, 0].mean() > 4 * combined[red][:, 2].mean()
    assert bare[red][:, 0].mean() < 1.5 * bare[red][:, 2].mean()
    assert combined[0, 0, 3] == 0 and combined[-1, 48, 3] == 1, "the sky is at the top"
    with pytest.raises(InputError, match=r"no view layer 'Top'.*ViewLayer"):
        file.choose_layer("Top")


@each_blender
def test_cryptomatte_covers_each_pixel_once_with_soft_edges(python):
    file = open_passes(rendered(python) / "transparent.exr")
    objects, materials = (file.cryptomatte("ViewLayer", kind) for kind in ("Object", "Material"))
    combined = file.find("ViewLayer", "Combined")
    pixels = file.read([combined, *objects.ranks, *materials.ranks])
    everything = objects.coverage(["Cube", "Bäll.001", "Floor"], pixels)
    np.testing.assert_allclose(everything, pixels[combined][..., 3], atol=1e-3)
    cube = objects.coverage(["Cube"], pixels)
    assert ((cube > 0.1) & (cube < 0.9)).sum() > 10
    np.testing.assert_allclose(cube, materials.coverage(["Red"], pixels), atol=1e-3)
    assert file.cryptomatte("Bare", "Object") is None


def test_a_render_border_keeps_its_place(tmp_path):
    file = open_passes(write_exr(tmp_path / "a.exr", {"RGB": np.ones((300, 4, 3))}, origin=(-1, 5), full=(10, 290)))
    (pixels,) = file.read([file.find("", "Combined")]).values()
    assert pixels.shape == (290, 10, 3) and pixels[5:, :3].all() and pixels.sum() == 285 * 3 * 3


def test_a_layer_may_have_dots_in_its_name(tmp_path):
    file = open_passes(write_exr(tmp_path / "a.exr", {"Layer.001.Combined.RGB": np.ones((4, 4, 3))}))
    assert file.find("Layer.001", "Combined")


@pytest.mark.parametrize("kept", [0.01, 0.7])
def test_a_cut_off_file_is_refused(tmp_path, kept):
    path = write_exr(tmp_path / "a.exr", {"RGB": np.random.default_rng(0).random((64, 16, 3))})
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    with pytest.raises(InputError, match="again"):
        file = open_passes(path)
        file.read([file.find("", "Combined")])
