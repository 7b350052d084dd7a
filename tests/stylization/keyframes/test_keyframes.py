import numpy as np
import pytest
from skimage import data

from tests.stylization.paintings import SIZE, frame, marks, streaks
from tests.stylization.renders import write_drawn
from texcore import Cancelled, InputError, Monitor, StylizeRequest, run
from texcore.images.folders import list_frames
from texcore.images.read import read_image
from texcore.images.write import write_image
from texcore.settings import ShotSettings
from texcore.stylization.footage import Footage
from texcore.stylization.keyframes.files import find_keyframes

PAN = 3


def true_paint(number, seed=0):
    """Streaks that lie on the wall, over its colours turned round."""
    layer = marks(streaks(seed, 256))[: SIZE[1], 60 - PAN * number :][:, : SIZE[0], None]
    return (frame(number, pan=(PAN, 0)).shown[..., ::-1] * (1, 0.6, 1) + 1.5 * layer).clip(0, 1)


@pytest.fixture
def paint(tmp_path):
    for number in range(1, 13):
        write_drawn(tmp_path / "shot" / f"f_{number:02}.exr", number, pan=(PAN, 0), size=SIZE)

    def paint(keyframes, output="out", monitor=None, **settings):
        for name, pixels in keyframes.items():
            if not (tmp_path / "keys" / name).exists():
                write_image(tmp_path / "keys" / name, pixels)
        paths = {"style": str(tmp_path / "keys"), "source": tmp_path / "shot", "output": tmp_path / output}
        result = run(StylizeRequest(**paths, stroke_size=4.9, **settings), monitor)
        return [read_image(path).pixels for path in result.pictures]

    return paint


@pytest.mark.parametrize(("key", "far", "new"), [(1, 12, np.s_[:, :28]), (12, 1, np.s_[:, -28:])])
def test_a_keyframe_is_carried_either_way_and_new_ground_is_painted_alike(paint, key, far, new):
    pictures = paint({f"f_{key:02}.png": true_paint(key)})
    np.testing.assert_allclose(pictures[key - 1], true_paint(key), atol=0.003)
    painted, true, old = pictures[far - 1], true_paint(far), np.s_[:, 40:-40]
    assert np.abs(painted - true).mean() < 0.25 * np.abs(frame(far, pan=(PAN, 0)).shown - true).mean()
    assert np.abs(painted - true)[old].mean() < 0.01
    assert 0.8 < marks(painted)[new].std() / marks(painted)[old].std() < 1.25


def test_between_two_keyframes_each_place_shows_one_of_them_and_resuming_gives_the_same(paint, tmp_path):
    keyframes = {"1.png": true_paint(1), "f_11.png": true_paint(11, seed=1)}
    pictures = paint(keyframes)
    shares = []
    for number in (3, 6, 9):
        errors = [np.abs(marks(pictures[number - 1]) - marks(true_paint(number, seed)))[:, 35:-35] for seed in (0, 1)]
        assert np.minimum(*errors).mean() < 0.33 * (errors[0] + errors[1]).mean() / 2  # A cross-fade gives up to 1.
        shares.append((errors[1] < errors[0]).mean())
    assert shares[0] < shares[1] < shares[2]

    with pytest.raises(Cancelled):
        paint(keyframes, "again", Monitor(should_cancel=(tmp_path / "again" / "f_05.png").exists))
    np.testing.assert_array_equal(paint(keyframes, "again"), pictures)


def test_a_change_of_light_brings_none_of_the_renders_hue(tmp_path):
    ground = frame(1).shown * 0.3 + 0.3
    for number, light in enumerate((0, 0.05, 0.1), 1):
        write_image(tmp_path / "shot" / f"{number}.png", ground + np.float32((0, light, 1.5 * light)))
    write_image(tmp_path / "keys" / "1.png", ground.mean(2, keepdims=True) * (1, 0.6, 0.1))
    paths = {"style": str(tmp_path / "keys"), "source": tmp_path / "shot", "output": tmp_path / "out"}
    first, _, last = (read_image(p).pixels.mean((0, 1)) for p in run(StylizeRequest(**paths, stroke_size=4.9)).pictures)
    assert last[0] > first[0] + 0.03 and last[2] / last[0] < first[2] / first[0] + 0.05


def test_a_layer_of_paint_goes_over_the_frame(paint):
    layer = np.zeros((*SIZE[::-1], 4), np.float32)
    layer[40:60, 40:60] = (1, 0, 0, 1)
    last = paint({"f_01.png": layer})[-1]
    assert np.abs(last[44:56, 77:89] - (1, 0, 0)).max() < 0.05
    assert np.abs(last - frame(12, pan=(PAN, 0)).shown)[80:, 40:].mean() < 0.02


@pytest.mark.parametrize(
    ("keyframes", "message"),
    [
        ({"f_13.png": true_paint(1)}, "f_13.png belongs to no frame.*f_01.exr to f_12.exr"),
        ({"mine.png": true_paint(1)}, "mine.png belongs to no frame"),
        ({"f_02.png": true_paint(1)[:100]}, "is 168×100, and its frame is 168×128"),
        ({"f_02.png": true_paint(1), "2.jpg": true_paint(1)}, "both keyframe 2"),
    ],
)
def test_a_wrong_keyframe_is_refused_before_any_work(paint, tmp_path, keyframes, message):
    with pytest.raises(InputError, match=message):
        paint(keyframes)
    assert not (tmp_path / "out").exists()


def placed(tmp_path, name, painted_over=5):
    """The frame that a painting of one frame of a pan comes back on, and the notes."""
    photo = data.coffee()[::3, ::3] / 255
    for number in range(1, 7):
        write_image(tmp_path / "pan" / f"{number:05}.png", photo[:96, 4 * number : 4 * number + 128])
    key = 1 - photo[:96, 4 * painted_over : 4 * painted_over + 128, ::-1] + 0.6 * marks(streaks())[:96, :128, None]
    write_image(tmp_path / "keys" / name, key)
    frames = list_frames(tmp_path / "pan")
    (number,) = find_keyframes(tmp_path / "keys", Footage(frames, ShotSettings(), monitor := Monitor()))
    return number, monitor.notes


@pytest.mark.parametrize(
    "name", ["00005_v2", "00005-0001", "00005 (1)", "00005-0000", "v2_00005", "take 3 frame 5 v2", "00001-00005"]
)
def test_other_numbers_in_a_keyframes_name_do_not_mislead(tmp_path, name):
    number, (note,) = placed(tmp_path, f"{name}.png")
    assert number == 5 and f"{name}.png is on frame 5" in note


def test_a_keyframe_that_looks_like_another_frame_is_reported(tmp_path):
    number, (note,) = placed(tmp_path / "plain", "00002.png")
    assert number == 2 and note.kind == "warning" and "more like frame 5" in note
    with pytest.raises(InputError, match=r"like frame 5.*name it 00005\.png"):
        placed(tmp_path / "guessed", "take1_v2.png")
