from threading import Event

import numpy as np
import pytest
import torch

import texcore
from tests.synthesis.pictures import gravel, seam
from texcore import cache
from texcore.compute.filtering import resize
from texcore.errors import Cancelled, InputError, ModelError
from texcore.images.read import read_image
from texcore.images.write import write_image
from texcore.jobs.requests import GenerateRequest, MaterialRequest, TrainRequest
from texcore.jobs.run import run
from texcore.jobs.tasks import material
from texcore.materials.tiles import Tiles
from texcore.networks.model_info import read_info
from texcore.progress import TRAINING, Monitor

FIVE = {"basecolor", "normal", "roughness", "height", "ao"}


@pytest.fixture(scope="module")
def made(tmp_path_factory, gravel_photo):
    output, reports = tmp_path_factory.mktemp("material"), []
    request = MaterialRequest(source=gravel_photo, output=output, size="150x97", seeds="1-2,9", steps=4, live=True)
    return run(request, Monitor(reports.append, preview_folder=tmp_path_factory.mktemp("live"))), reports


def test_one_training_gives_a_folder_of_seamless_maps_for_each_seed(made):
    result, reports = made
    assert [variant.folder.name for variant in result.variants] == ["gravel_1", "gravel_2", "gravel_9"]
    assert read_info(result.model).steps == 4
    shares = [report.fraction for report in reports if report.stage == TRAINING]
    assert shares == sorted(shares) and shares[-1] == 1
    for variant in result.variants:
        assert {path.name for path in variant.maps.values()} == {f"gravel_{name}.png" for name in FIVE}
        for name, path in variant.maps.items():
            picture = read_image(path, "data")
            assert picture.pixels.shape[:2] == (97, 150) and picture.bits == (16 if name == "height" else 8)
            assert picture.pixels.std() > 0.005 and seam(picture.pixels) < 1.35
    assert read_image(result.contact_sheet).pixels.shape[1] > 300


def test_a_live_job_shows_a_draft_before_training_and_better_ones_during_it(gravel_photo, tmp_path):
    request = MaterialRequest(source=gravel_photo, output=tmp_path, size=64, steps=4, variation="invent", live=True)
    run(request, Monitor((reports := []).append, preview_folder=tmp_path))
    live = [report for report in reports if report.live]
    assert [report.stage for report in live] == ["Drafting", "Drafting", TRAINING, TRAINING]
    assert all(set(report.live) == FIVE and report.live["normal"].exists() for report in live)


def test_the_model_gives_the_same_tile_by_every_way(made, tmp_path):
    result = made[0]
    expected = read_image(result.variants[2].maps["basecolor"]).pixels
    again = run(MaterialRequest(source=result.model, output=tmp_path, size="150x97", seeds=[9]))
    picture = run(GenerateRequest(source=result.model, output=tmp_path / "one.png", size="150x97", seed=9))
    assert np.array_equal(read_image(again.variants[0].maps["basecolor"]).pixels, expected)
    # A picture keeps the photo's shading, which a material's base colour loses.
    shaded = run(MaterialRequest(source=result.model, output=tmp_path, size="150x97", seeds=[9], remove_shading="off"))
    expected = read_image(shaded.variants[0].maps["basecolor"]).pixels
    assert np.array_equal(read_image(picture.picture).pixels, expected)
    assert np.abs(texcore.load(result.model).generate(150, 97, seed=9) - expected).max() < 0.51 / 255


def test_fixed_steps_repeat_exactly_and_training_continues(made, gravel_photo, tmp_path):
    model = run(TrainRequest(source=gravel_photo, output=tmp_path / "m.safetensors", steps=4)).model
    tiles = [texcore.load(path).generate(64, 64, detail=False) for path in (model, made[0].model)]
    assert np.array_equal(*tiles)
    run(MaterialRequest(source=model, output=tmp_path, size=32, steps=2, train_more=True, detail=False))
    assert read_info(model).steps == 6
    assert not np.array_equal(texcore.load(model).generate(64, 64, detail=False), tiles[0])


def test_a_map_set_is_synthesised_in_register_at_its_depth(tmp_path):
    colour = gravel(128)
    write_image(tmp_path / "set" / "Rock_Color.png", colour)
    write_image(tmp_path / "set" / "Rock_Displacement.png", colour[..., 1] / 100 + 0.5, 16, "data")
    write_image(tmp_path / "set" / "Rock_Metalness.png", 1 - colour[..., 1], 8, "data")
    result = run(MaterialRequest(source=tmp_path / "set", output=tmp_path / "out", size=200, draft=True))
    maps = {name: read_image(path, "data").pixels[..., 1].ravel() for name, path in result.variants[0].maps.items()}
    assert set(maps) == FIVE | {"metallic"} and result.model is None
    assert np.corrcoef(maps["basecolor"], maps["height"])[0, 1] > 0.98
    assert np.corrcoef(maps["basecolor"], maps["metallic"])[0, 1] < -0.98


def test_stopping_finishes_the_job_and_cancelling_spares_an_earlier_model(gravel_photo, tmp_path):
    request = MaterialRequest(source=gravel_photo, output=tmp_path, size=32, steps=1000)
    result = run(request, Monitor(should_stop=lambda: True))
    assert read_info(result.model).steps == 1 and result.variants[0].maps["ao"].exists()
    before, reports = result.model.read_bytes(), []
    with pytest.raises(Cancelled):
        run(request, Monitor(reports.append, should_cancel=lambda: reports[-1].stage == TRAINING))
    assert result.model.read_bytes() == before
    assert read_info(tmp_path / "gravel-unfinished.safetensors").steps == 1


def test_a_name_cannot_leave_the_output_folder(gravel_photo, tmp_path):
    result = run(MaterialRequest(source=gravel_photo, output=tmp_path / "out", name="../../up", size=32, draft=True))
    assert result.variants[0].folder.resolve().parent == tmp_path / "out"
    assert [path.name for path in tmp_path.iterdir()] == ["out"]


def test_requests_that_cannot_work_say_why(made, gravel_photo, one_step_style, tmp_path):
    with pytest.raises(InputError, match="not a model"):
        run(MaterialRequest(source=gravel_photo, output=tmp_path, train_more=True))
    with pytest.raises(InputError, match="draft has no network"):
        run(MaterialRequest(source=gravel_photo, output=tmp_path, draft=True, detail=False))
    with pytest.raises(ModelError, match="not a texture model"):
        run(GenerateRequest(source=one_step_style, output=tmp_path / "a.png"))
    with pytest.raises(InputError, match="no noise level 7"):
        run(GenerateRequest(source=made[0].model, output=tmp_path / "a.png", only_level=7))
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("victim", ["photo", "map of a set", "mask"])
def test_a_model_is_never_written_over_what_it_learns_from(gravel_photo, tmp_path, victim):
    photo, mask = tmp_path / "set" / "wall_basecolor.png", tmp_path / "mask.png"
    photo.parent.mkdir()
    for path in (photo, mask):
        path.write_bytes(gravel_photo.read_bytes())
    given = {"source": photo.parent if victim == "map of a set" else photo, "ignore": mask, "steps": 1}
    target = mask if victim == "mask" else photo
    for request in (TrainRequest(output=target, **given), MaterialRequest(output=tmp_path, model=target, **given)):
        with pytest.raises(InputError, match="would replace the"):
            run(request)
    assert target.read_bytes() == gravel_photo.read_bytes()


def test_a_mask_given_with_a_model_is_said_to_be_unused(made, gravel_photo, tmp_path):
    def notes(**given):
        heard = []
        run(MaterialRequest(source=made[0].model, output=tmp_path, size=32, **given), Monitor(on_note=heard.append))
        return [note for note in heard if "--ignore has no effect" in note]

    assert len(notes(ignore=gravel_photo)) == 1
    assert not notes()


@pytest.mark.parametrize(("variation", "given"), [("remix", {"batch": 1}), ("scatter", {}), ("remix", {"steps": 3})])
def test_where_training_gains_nothing_it_is_brief_and_may_come_last(
    variation, given, gravel_photo, tmp_path, monkeypatch
):
    monkeypatch.setattr(material, "BRIEF_SECONDS", 0.001)
    stages, request = [], MaterialRequest(source=gravel_photo, output=tmp_path, size=32, variation=variation, **given)
    result = run(request, Monitor(lambda progress: stages.append(progress.stage)))
    assert (stages[-1] == TRAINING) == (variation == "remix")
    assert read_info(result.model).steps == given.get("steps", 1)
    assert texcore.load(result.model).generate(32, 32, detail=False).std() > 0.01


def test_invent_gets_the_full_training_and_a_given_time_is_kept(gravel_photo, tmp_path):
    for given, seconds in ({"variation": "invent"}, None), ({"detail": False}, None), ({"seconds": 7}, 7), ({}, 5):
        request = MaterialRequest(source=gravel_photo, output=tmp_path, size=32, **{"variation": "keep"} | given)
        assert material.budgeted(request, material.plan(request, Monitor())[1], Monitor()).seconds == seconds


def test_the_network_draws_a_sets_other_maps_in_register_with_its_colour(tmp_path):
    colour = gravel(64)
    write_image(tmp_path / "set" / "color.png", colour)
    write_image(tmp_path / "set" / "height.png", 1 - colour[..., 1], 16, "data")
    write_image(tmp_path / "set" / "roughness.png", colour[..., 1], 8, "data")
    given = {"size": 64, "steps": 40, "layers": "relu1_1", "detail": False}
    variant = run(MaterialRequest.checked(source=tmp_path / "set", output=tmp_path / "out", **given)).variants[0]
    maps = {name: read_image(path, "data").pixels[..., 1].ravel() for name, path in variant.maps.items()}
    assert np.corrcoef(maps["basecolor"], maps["height"])[0, 1] < -0.7
    assert np.corrcoef(maps["basecolor"], maps["roughness"])[0, 1] > 0.7


def test_a_first_look_is_the_same_tile_at_half_size_before_the_relief_is_read(gravel_photo, tmp_path):
    reports = []
    request = MaterialRequest(source=gravel_photo, output=tmp_path / "out", size=128, draft=True, live=True)
    result = run(request, Monitor(reports.append, preview_folder=tmp_path))
    (look,) = [report for report in reports if report.live]
    assert set(look.live) == FIVE
    assert "Reading the relief" not in [report.stage for report in reports[: reports.index(look)]]
    small, final = (read_image(maps["basecolor"]).pixels for maps in (look.live, result.variants[0].maps))
    assert np.corrcoef(small.ravel(), resize(final, (64, 64), True).ravel())[0, 1] > 0.9


@pytest.mark.parametrize("variation", ["scatter", "remix"])
def test_the_first_layout_is_made_while_the_maps_are_derived(gravel_photo, tmp_path, monkeypatch, variation):
    begun, lay_out, derive_maps = Event(), Tiles.lay_out, Tiles.derive_maps
    request = MaterialRequest(source=gravel_photo, output=tmp_path, size=64, draft=True, variation=variation)

    def files(threads):
        cache.clear()
        monkeypatch.setattr(torch, "get_num_threads", lambda: threads)
        return [
            path.read_bytes() for path in run(request.model_copy(update={"device": "cpu"})).variants[0].maps.values()
        ]

    in_turn = files(1)
    monkeypatch.setattr(Tiles, "lay_out", lambda *given: begun.set() or lay_out(*given))
    monkeypatch.setattr(Tiles, "derive_maps", lambda tiles: begun.wait(60) and derive_maps(tiles))
    assert files(2) == in_turn


@pytest.mark.parametrize("variation", ["scatter", "remix"])
def test_jobs_of_other_sizes_share_their_borders_on_the_cpu(made, tmp_path, variation):
    def colours(seeds):
        cache.clear()
        given = {"size": 96, "share_borders": True, "variation": variation, "device": "cpu", "derive": "brightness"}
        result = run(MaterialRequest(source=made[0].model, output=tmp_path, seeds=seeds, **given))
        assert result.example_size == (128, 128) and result.scale == pytest.approx(1, abs=0.2)
        return [read_image(variant.maps["basecolor"]).pixels for variant in result.variants]

    (alone,), (first, last) = colours("7"), colours("1,7")
    assert np.array_equal(alone, last) and not np.array_equal(alone, first)
    assert np.array_equal(alone[[0, -1]], first[[0, -1]]) and np.array_equal(alone[:, [0, -1]], first[:, [0, -1]])
