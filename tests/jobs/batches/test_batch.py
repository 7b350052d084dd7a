import json
import os
import shutil

import pytest
from PIL import Image

from texcore.cli.main import invoke
from texcore.jobs.batches.batch import run_batch
from texcore.jobs.batches.plan import plan
from texcore.materials.sets import entries, grouping
from texcore.progress import Monitor


@pytest.fixture
def examples(tmp_path, gravel_photo):
    folder = tmp_path / "examples"
    folder.mkdir()
    shutil.copy(gravel_photo, folder / "gravel.png")
    return folder


@pytest.fixture
def batch(capsys, tmp_path):
    def run(source, *options, status=0):
        assert invoke(["batch", str(source), "-o", str(tmp_path / "out"), "--size", "64", "--json", *options]) == status
        return {job["label"]: job for job in json.loads(capsys.readouterr().out)["jobs"]}

    return run


def states(jobs):
    return {label: job["state"] for label, job in jobs.items()}


def written(folder, pattern):
    return {path: path.stat().st_mtime_ns for path in folder.rglob(pattern)}


def test_a_folder_of_photos_and_map_sets_with_one_bad_file(batch, examples, gravel_photo, tmp_path):
    (examples / "cut.png").write_bytes(gravel_photo.read_bytes()[:300])
    for junk in (".DS_Store", "._gravel.png", "Thumbs.db"):
        (examples / junk).write_bytes(b"junk")
    Image.open(gravel_photo).save(examples / "gravel.jpg")
    for name in ("stone set", "empty"):
        (examples / name).mkdir()
    for name in ("stone_diff.png", "stone_rough.png"):
        shutil.copy(gravel_photo, examples / "stone set" / name)

    jobs = batch(examples, "--draft", "--seeds", "1-2", status=1)
    assert states(jobs) == {"cut.png": "failed", "gravel.jpg": "done", "gravel.png": "done", "stone set": "done"}
    assert "cut.png" in jobs["cut.png"]["error"]["message"]
    before = written(tmp_path / "out", "*_basecolor.png")
    assert len(before) == 6

    shutil.copy(gravel_photo, examples / "cut.png")
    jobs = batch(examples, "--draft", "--seeds", "1-2")
    assert [label for label, state in states(jobs).items() if state != "skipped"] == ["cut.png"]
    assert before.items() < written(tmp_path / "out", "*_basecolor.png").items()


def test_a_changed_setting_or_photo_is_made_again(batch, examples):
    assert states(batch(examples, "--draft")) == {"gravel.png": "done"}
    assert states(batch(examples, "--draft", "--device", "cpu")) == {"gravel.png": "skipped"}
    assert states(batch(examples, "--draft", "--relief", "2")) == {"gravel.png": "done"}
    Image.open(examples / "gravel.png").crop((0, 0, 100, 100)).save(examples / "gravel.png")
    assert states(batch(examples, "--draft", "--relief", "2")) == {"gravel.png": "done"}


def test_new_and_lost_seeds_are_made_without_training_again_and_equal_the_material_commands(batch, examples, tmp_path):
    out = tmp_path / "out"
    batch(examples, "--steps", "2", "--seeds", "1-2")
    model, (kept, lost) = written(out, "*.safetensors"), sorted(written(out, "*_basecolor.png").items())
    lost[0].unlink()
    batch(examples, "--steps", "2", "--seeds", "1-3")
    after = written(out, "*_basecolor.png")
    assert len(after) == 3 and kept in after.items() and len(model) == 1 and written(out, "*.safetensors") == model

    direct = tmp_path / "direct"
    options = ["--size", "64", "--steps", "2", "--seeds", "1-3"]
    assert invoke(["material", str(examples / "gravel.png"), "-o", str(direct), *options]) == 0
    for path in direct.rglob("*.png"):
        assert path.read_bytes() == (out / "gravel" / path.relative_to(direct)).read_bytes(), path


def test_a_manifest_mixes_materials_and_shots(batch, examples, one_step_style, tmp_path):
    manifest = examples / "jobs.csv"
    manifest.write_text(f"Source;Style;Name\ngravel.png;;floor\ngravel.png;{one_step_style};poster\nnothing.png;;\n")
    listed = batch(manifest, "--draft", "--dry-run", status=1)
    assert [job.get("request", {}).get("task") for job in listed.values()] == ["material", "stylize", None]
    assert not (tmp_path / "out").exists()
    assert list(states(batch(manifest, "--draft", status=1)).values()) == ["done", "done", "failed"]
    assert Image.open(tmp_path / "out" / "poster.png").size == (128, 128)
    assert list(states(batch(manifest, "--draft", status=1)).values()) == ["skipped", "skipped", "failed"]


@pytest.mark.parametrize("settled", [False, True], ids=["just written", "written long ago"])
def test_a_photo_that_is_replaced_by_one_of_its_size_and_time_is_made_again(
    batch, gravel_photo, tmp_path, monkeypatch, settled
):
    if settled:
        monkeypatch.setattr("texcore.jobs.batches.finished._COARSEST_TIME_NS", 0)
    (photo := tmp_path / "in" / "a.bmp").parent.mkdir()
    Image.open(gravel_photo).save(photo)
    quick, before = (photo.parent, "--draft", "--variation", "scatter", "--derive", "brightness"), photo.stat()
    assert states(batch(*quick)) == {"a.bmp": "done"}
    first = (colour := tmp_path / "out" / "a" / "a_1" / "a_basecolor.png").read_bytes()
    for turn, state in ((0, "skipped"), (180, "done")):
        Image.open(gravel_photo).rotate(turn).save(photo)
        os.utime(photo, ns=(before.st_atime_ns, before.st_mtime_ns))
        assert photo.stat().st_size == before.st_size and states(batch(*quick)) == {"a.bmp": state}
    assert colour.read_bytes() != first


def test_a_flat_folder_is_listed_and_grouped_no_more_often_for_more_jobs(batch, gravel_photo, tmp_path, monkeypatch):
    (folder := tmp_path / "in").mkdir()
    for name in (f"{number}stone_{word}.png" for number in range(40) for word in ("col", "rough")):
        Image.open(gravel_photo).crop((0, 0, 32, 32)).save(folder / name)
    calls = []
    for module, name in ((entries, "_walk"), (grouping, "_group")):
        real = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *given, real=real: calls.append(real.__name__) or real(*given))
    items = plan(
        folder, tmp_path / "out", {"draft": True, "size": 16, "variation": "scatter", "derive": "brightness"}, print
    )
    calls.clear()
    assert [outcome.state for outcome in run_batch(items[:3], tmp_path / "out", Monitor())] == ["done"] * 3
    assert calls == ["_walk", "_group"]


@pytest.mark.parametrize(("output", "outside"), [("../../outside", True), ("a/../b", False), ("{}/elsewhere", True)])
def test_an_output_that_leaves_the_batchs_folder_is_noted(examples, tmp_path, output, outside):
    (examples / "jobs.csv").write_text(f"source,output\ngravel.png,{output.format(tmp_path)}\n")
    plan(examples / "jobs.csv", tmp_path / "out", {}, (notes := []).append)
    assert [note.startswith("In line 2, the output is") and "outside" in note for note in notes] == [True] * outside
