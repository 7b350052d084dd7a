"""A process keeps its latest example, and never takes another for it."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import texcore
from texcore import cache
from texcore.images.read import read_image
from texcore.jobs.inputs import examples
from texcore.materials import live
from texcore.synthesis.scatter.route import ScatterRoute


@pytest.fixture
def photo(gravel_photo, tmp_path):
    Image.open(gravel_photo).convert("RGB").save(tmp_path / "photo.bmp")
    return tmp_path / "photo.bmp"


def made(source, **settings):
    settings = {"size": 64, "variation": "scatter", "draft": True, "output": source.parent / "out"} | settings
    return texcore.run(texcore.MaterialRequest.checked(source=source, **settings))


def colour(result):
    return read_image(result.variants[0].maps["basecolor"]).pixels


def test_a_new_seed_and_the_trained_model_reuse_the_photos_work(photo, monkeypatch):
    first = made(photo, even_lighting="on")
    monkeypatch.delattr(examples, "load_source")
    monkeypatch.delattr(ScatterRoute, "__init__")
    assert made(photo, even_lighting="on", seeds="2").notes == first.notes
    assert any("Evened out" in note for note in first.notes)
    model = made(photo, even_lighting="on", draft=False, steps=1).model
    assert colour(made(model, draft=False, seeds="3")).shape == (64, 64, 3)


def test_a_changed_photo_mask_or_setting_is_seen(photo, tmp_path):
    before = colour(made(photo))
    assert not np.array_equal(colour(made(photo, even_lighting="on")), before)
    normals = [read_image(made(photo, relief=n).variants[0].maps["normal"], "data").pixels[..., 0] for n in (1, 0.3)]
    assert normals[1].std() < 0.5 * normals[0].std()
    assert np.array_equal(colour(made(photo)), before)

    pixels = np.array(Image.open(photo))
    half = pixels.shape[1] // 2
    pixels[:, :half, 0], pixels[:, half:, 2] = 255, 255
    Image.fromarray(pixels).save(photo)  # Of the same name and size.
    assert colour(made(photo)).mean() > before.mean() + 0.1
    for hidden, shown in ((np.s_[: half + 4], 2), (np.s_[half - 4 :], 0)):
        mask = np.zeros(pixels.shape[:2], np.uint8)
        mask[:, hidden] = 255
        Image.fromarray(mask).save(tmp_path / "mask.bmp")
        assert colour(made(photo, ignore=tmp_path / "mask.bmp", even_lighting="off"))[..., shown].mean() > 0.9


def test_a_preview_leaves_the_tiles_own_work_in_place(photo, tmp_path, monkeypatch):
    monkeypatch.setattr(live, "_PIXELS", 48 * 48)
    request = texcore.MaterialRequest.checked(
        source=photo, output=tmp_path / "out", size=96, variation="scatter", draft=True, live=True
    )
    texcore.run(request, texcore.Monitor(preview_folder=tmp_path))
    assert list(tmp_path.glob("live-*/basecolor.png"))
    monkeypatch.delattr(ScatterRoute, "__init__")
    assert colour(made(photo, size=96, seeds="2")).shape == (96, 96, 3)


def test_a_large_example_is_not_kept(photo, monkeypatch):
    monkeypatch.setattr(cache, "_MOST_BYTES", 1000)
    made(photo)
    assert not cache.ROUTES.entries and not cache.EXAMPLES.entries


def test_a_photo_that_is_kept_costs_no_listing_of_its_folder(photo, monkeypatch):
    request = texcore.MaterialRequest.checked(source=photo, output=photo.parent)
    first = examples.survey_sources(request, texcore.Monitor())
    monkeypatch.delattr(Path, "iterdir")
    assert examples.survey_sources(request, texcore.Monitor()) is first
