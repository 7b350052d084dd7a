"""What changes over a shot is kept: fades, flashes and keyed settings."""

import numpy as np
import pytest
from skimage import data

from tests.stylization.paintings import streaks
from tests.stylization.renders import write_drawn, write_exr
from texcore import InputError, Monitor, StylizeRequest, run
from texcore.cli.options import values
from texcore.images.passes import open_passes
from texcore.images.read import read_image
from texcore.images.write import write_image
from texcore.settings import ShotSettings
from texcore.stylization.motion.fades import FadeFinder

PHOTO = data.coffee()[::3, ::3].astype(np.float32) / 255
RAMP = np.linspace(1, 0, 7)
SHOTS = {
    "out": [(gain, 0) for gain in RAMP],
    "in": [(gain, 0) for gain in RAMP[::-1]],
    "to white": [(gain, 1 - gain) for gain in RAMP],
    "flash": [(1, 0), (1, 0), (3, 0), (1, 0), (0, 1), (1, 0)],
}


def view(number, gain=1.0, lift=0.0):
    """A pan of two pixels a frame."""
    return (PHOTO[20:116, 2 * number : 2 * number + 128] * gain + lift).clip(0, 1)


@pytest.fixture
def stylize(tmp_path):
    write_image(tmp_path / "streaks.png", streaks())

    def paint(source="in", output="out", **settings):
        settings = {"style": str(tmp_path / "streaks.png"), "stroke_size": 8} | settings
        result = run(StylizeRequest.checked(source=tmp_path / source, output=tmp_path / output, **settings), Monitor())
        return result.pictures, " ".join(result.notes)

    return paint


@pytest.mark.parametrize(("name", "keyframe"), [*((name, False) for name in SHOTS), ("in", True)])
def test_the_paint_follows_a_fade_or_a_flash_which_is_no_cut(stylize, tmp_path, name, keyframe):
    for number, light in enumerate(SHOTS[name]):
        write_image(tmp_path / "in" / f"{number}.png", view(number, *light))
    write_image(tmp_path / "keys" / "5.png", key := view(5, *SHOTS[name][5])[..., ::-1])
    pictures, notes = stylize(**{"style": str(tmp_path / "keys")} if keyframe else {})
    means = [read_image(path).pixels.mean() for path in pictures]
    plain = means[SHOTS[name].index((1, 0))]
    for mean, (gain, lift) in zip(means, SHOTS[name], strict=True):
        assert mean > 1.35 * plain if gain > 1 else mean == pytest.approx(gain * plain + lift, abs=0.03)
    assert "cut" not in notes
    if keyframe:
        np.testing.assert_allclose(read_image(pictures[5]).pixels, key, atol=0.003)


def found(pictures):
    finder = FadeFinder()
    for number, picture in enumerate(pictures):
        finder.add(number, np.rint(picture * 255) / np.float32(255))
    return finder.fades()


def test_a_pan_a_cut_and_a_passing_object_are_no_fades():
    dusk = PHOTO * np.linspace(1, 0.2, PHOTO.shape[1], dtype=np.float32)[:, None]
    assert not found([dusk[20:116, 3 * number : 3 * number + 96] for number in range(24)])
    assert not found([view(0), view(1), 0.4 * view(2)[::-1], 0.4 * view(3)[::-1]])
    passing = [view(0).copy() for _ in range(10)]
    for number, picture in enumerate(passing):
        picture[30:70, : 6 * number] = 0
    assert not found(passing)


def test_a_slow_fade_of_an_object_on_black_is_measured():
    lit = view(0) * (np.hypot(*(np.indices((96, 128)) - 48)) < 30)[..., None].astype(np.float32)
    fades = found([lit * (1 - number / 200) for number in range(101)])
    assert fades[100].gain == pytest.approx(0.5, abs=0.03) and np.abs(fades[100].lift).max() < 0.01


def test_strength_and_exposure_are_given_by_frame(stylize, tmp_path):
    for number in range(1, 6):
        write_drawn(tmp_path / "in" / f"{number}.exr", number, pan=(1.3, 0.4))
    typed = values(StylizeRequest, {"animate": ["strength=2:0, 4:1"]})
    (keyed, notes), (full, _), (none, _) = stylize(output="a", **typed), stylize(), stylize(output="b", strength=0)
    for share, *paths in zip((0, 0, 0.5, 1, 1), keyed, full, none, strict=True):
        ours, painted, plain = (read_image(path).pixels for path in paths)
        np.testing.assert_allclose(ours, plain + share * (painted - plain), atol=0.005)
    assert "motion" not in notes
    exposed = stylize(output="c", strength=0, animate={"exposure": {"1": -4, "5": 0}})[0][2]
    assert exposed.read_bytes() == stylize("in/3.exr", "d.png", strength=0, exposure=-2)[0][0].read_bytes()


def test_lists_are_blended_and_names_held():
    settings = ShotSettings(animate={"white-balance": "1:4000 0,3:6000 10", "look": {1: None, 3: "Punchy"}})
    assert [(one.white_balance, one.look) for one in map(settings.at, (-5, 2, 9))] == [
        ([4000, 0], None),
        ([5000, 5], None),
        ([6000, 10], "Punchy"),
    ]


@pytest.mark.parametrize(
    ("animate", "message"),
    [
        ({"seed": "1:2"}, "seed cannot change"),
        ({"strength": "1:0,9:2"}, "at frame 9: strength"),
        ({"strength": "0.5"}, "FRAME:VALUE"),
        ({"strength": "a:1"}, "integer"),
        ({"strength": {}}, "no keys"),
    ],
)
def test_wrong_keys_are_refused(animate, message):
    with pytest.raises(InputError, match=message):
        ShotSettings.checked(animate=animate)


@pytest.mark.parametrize("strength", [0, 1])
def test_light_without_alpha_stays_in_an_exr_and_its_loss_is_noted_otherwise(stylize, tmp_path, strength):
    fire = np.zeros((32, 32, 4))
    fire[:8], fire[8:16], fire[16:24] = (0.8, 0.3, 0.1, 0), (0.8, 0.3, 0.1, 0.05), (0.1, 0.1, 0.1, 0.5)
    write_exr(tmp_path / "in" / "1.exr", {"Layer.Combined.RGBA": fire})
    (path,), notes = stylize(strength=strength, format="exr")
    file = open_passes(path)
    (light,) = file.read([file.find("", "Combined")]).values()
    kept = np.s_[:16] if strength else np.s_[:]
    np.testing.assert_allclose(light[kept], fire[kept], atol=0.05 if strength else 1e-4)
    assert "lost" not in notes and "lost" in stylize(strength=strength)[1]
