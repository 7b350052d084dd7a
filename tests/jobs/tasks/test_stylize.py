import numpy as np
import pytest
from PIL import Image

from tests.stylization.renders import each_blender, facts, rendered, write_drawn
from tests.stylization.untrained import SMALL, untrained_file
from texcore.errors import Cancelled, InputError, ModelError
from texcore.images.read import read_image
from texcore.images.write import write_image
from texcore.jobs.requests import StylizeRequest
from texcore.jobs.tasks.stylize import run
from texcore.networks.funnel import Funnel
from texcore.networks.model_file import Model, ModelInfo, save_model
from texcore.progress import Monitor


@pytest.fixture
def stylize(tmp_path):
    style = untrained_file(tmp_path / "style.safetensors")

    def paint(source, output, monitor=None, **settings):
        request = StylizeRequest(source=source, output=tmp_path / output, **SMALL | {"style": style} | settings)
        return run(request, monitor or Monitor()).pictures

    return paint


@pytest.fixture
def shot(tmp_path):
    for number in range(8, 14):
        write_drawn(tmp_path / "shot [a]" / f"f{number}.exr", number, pan=(1.3, 0.4), disc=2.0)
    return tmp_path / "shot [a]"


def contents(paths):
    return [path.read_bytes() for path in paths]


def stamps(paths):
    return [path.stat().st_mtime_ns for path in paths]


@each_blender
def test_strength_0_is_blenders_own_png(stylize, python):
    for name, view in facts(python)["views"].items():
        (ours,) = stylize(
            rendered(python) / "transparent.exr", "a.png", strength=0, ocio_config=facts(python)["config"], **view
        )
        difference = np.array(Image.open(ours), int) - np.array(Image.open(rendered(python) / f"{name}.png"))
        assert np.abs(difference[..., :3]).max() <= 2 and np.abs(difference[..., 3]).max() <= 1, name


def test_the_default_view_transform_is_stated(stylize, shot):
    stylize(shot / "f8.exr", "a.png", monitor := Monitor())
    assert any("Standard" in note and "--view-transform" in note for note in monitor.notes)


def test_sixteen_bit_alpha_is_kept_exactly(stylize, tmp_path):
    write_image(tmp_path / "in.png", np.random.default_rng(0).random((33, 47, 4)), 16)
    (picture,) = stylize(tmp_path / "in.png", "out.png")
    np.testing.assert_array_equal(read_image(picture).alpha, read_image(tmp_path / "in.png").alpha)


def test_frames_keep_their_names_and_cuts_and_no_temporal_paint_stills(stylize, shot):
    steady, boiling = stylize(shot, "steady", cuts=[11]), stylize(shot, "boiling", temporal=False)
    assert [path.name for path in steady] == [f"f{number}.png" for number in range(8, 14)]
    same = [a == b for a, b in zip(contents(steady), contents(boiling), strict=True)]
    assert same == [True, False, False, True, False, False]
    assert contents(stylize(shot / "f12.exr", "still.png")) == contents(boiling[4:5])


@pytest.mark.parametrize("stop", [Cancelled, SystemExit], ids=["cancelled", "killed"])
def test_an_interrupted_run_resumes_to_the_same_frames(stylize, shot, tmp_path, stop):
    def interrupt(progress):
        if progress.stage == "Stylizing" and progress.fraction >= 0.5:
            raise stop

    with pytest.raises(stop):
        stylize(shot, "resumed", Monitor(on_progress=interrupt))
    early = sorted((tmp_path / "resumed").glob("*.png"))
    written, reports = stamps(early), []
    resumed = stylize(shot, "resumed", Monitor(on_progress=reports.append))
    assert len(early) == 3 and stamps(early) == written
    assert sum(report.preview is not None for report in reports) == (3 if stop is Cancelled else 6)
    assert contents(resumed) == contents(stylize(shot, "whole"))


def test_only_what_is_missing_or_stale_is_written_again(stylize, shot):
    pictures = stylize(shot, "out")
    before, written = contents(pictures), stamps(pictures)
    pictures[2].unlink()
    assert contents(stylize(shot, "out")) == before and stamps(pictures)[3:] == written[3:]
    write_drawn(shot / "f12.exr", 12, pan=(1.3, 0.4))
    assert [a == b for a, b in zip(contents(stylize(shot, "out")), before, strict=True)] == [True] * 4 + [False] * 2
    assert not set(contents(stylize(shot, "out", seed=1))) & set(before)


def test_skipped_frames_do_not_use_vectors(stylize, shot):
    (shot / "f10.exr").unlink()
    stylize(shot, "out", monitor := Monitor())
    assert any("no motion vectors" in note for note in monitor.notes)


@pytest.mark.parametrize("suffix", [".exr", ".png", ".jpg"])
def test_mixed_sizes_are_refused_before_anything_is_painted(stylize, tmp_path, suffix):
    for number, width in enumerate((32, 32, 40)):
        write_image(tmp_path / "in" / f"{number}{suffix}", np.zeros((24, width, 3)))
    with pytest.raises(InputError, match=r"differ in size: 2\.... is 40×24 and 0\.... is 32×24"):
        stylize(tmp_path / "in", "out")
    assert not (tmp_path / "out").exists()


def test_an_unknown_object_gets_the_likeliest_names(stylize):
    with pytest.raises(InputError, match=r"no object named 'cube'\. Choose from 'Cube'"):
        stylize(rendered() / "frames", "out", objects=["cube"])


def test_objects_take_other_style_files_through_a_shot(stylize, tmp_path):
    other = untrained_file(tmp_path / "other.safetensors", seed=1)
    mixed, plain = (
        stylize(rendered() / "frames", name, **settings)[-1]
        for name, settings in {"mixed": {"object_styles": {"Cube": other}}, "plain": {}}.items()
    )
    changed = (read_image(mixed).pixels != read_image(plain).pixels).any(2)
    assert 0.03 < changed.mean() < 0.2


def test_mistaken_files_are_refused(stylize, shot, gravel_photo, tmp_path):
    save_model(tmp_path / "wood.safetensors", Model(ModelInfo(kind="texture", network="funnel"), Funnel()))
    with pytest.raises(ModelError, match="texture"):
        stylize(gravel_photo, "a.png", style=str(tmp_path / "wood.safetensors"))
    with pytest.raises(InputError, match=r"plain picture.*Cryptomatte"):
        stylize(gravel_photo, "a.png", objects=["Cube"])
    with pytest.raises(InputError, match="replace the source"):
        stylize(gravel_photo, gravel_photo)
    with pytest.raises(InputError, match="into a folder"):
        stylize(shot, "film.mp4")
