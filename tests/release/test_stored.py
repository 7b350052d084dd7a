import shutil

import numpy as np
import pytest

import texcore
from blender_addon.core.library import Library
from blender_addon.core.steps import finish
from tests.release.offer import RELEASES, folder_of

pytestmark = pytest.mark.parametrize("release", [*map(folder_of, RELEASES)], ids=RELEASES)


def test_a_style_paints_the_picture_that_it_did(release):
    drawn = np.load(release / "drawn.npz")
    style = texcore.load(release / "library" / "coffee.safetensors", "cpu")
    assert (
        np.abs(style.stylize(drawn["photo"], seed=3, stroke_size=4, marks="network") * 255 - drawn["painted"]).mean()
        < 1
    )
    assert np.abs(drawn["photo"].astype(int) - drawn["painted"]).mean() > 5


def test_a_texture_draws_the_guide_that_it_did_and_can_be_trained_further(release, tmp_path):
    drawn = np.load(release / "drawn.npz")
    model = release / "library" / "gravel.safetensors"
    assert np.abs(texcore.load(model, "cpu").generate(64, 64, 7, False) * 255 - drawn["network"]).mean() < 1
    assert texcore.run(texcore.TrainRequest(source=model, output=tmp_path / "more.safetensors", steps=1)).steps == 21


def test_the_library_lists_every_model_with_its_thumbnail(release, tmp_path):
    entries = finish(Library(shutil.copytree(release / "library", tmp_path / "library")).scan())
    assert [(each.name, each.kind, each.network) for each in entries] == [
        ("coffee", "style", "stylenet"),
        ("gravel", "texture", "funnel"),
    ]
    assert all(each.thumbnail.startswith(b"\x89PNG") and each.seconds > 0 for each in entries)
