from pathlib import Path

import numpy as np
import PyOpenColorIO as ocio
import pytest

from tests.stylization.renders import facts
from texcore.errors import InputError
from texcore.images.view import View

LIGHT = np.random.default_rng(0).uniform(0.1, 0.5, (8, 8, 3)).astype(np.float32)


def test_the_built_in_standard_equals_blenders():
    graded = {"exposure": 0.6, "gamma": 1.3}
    ours, blenders = View(**graded).show(LIGHT), View(config=Path(facts()["config"]), **graded).show(LIGHT)
    np.testing.assert_allclose(ours, blenders, atol=2e-3)


@pytest.mark.parametrize(("transform", "look"), [("Standard", None), ("agx", "Punchy"), ("Filmic", "None")])
def test_unshow_undoes_show(transform, look):
    view = View(transform, look, exposure=0.5, gamma=1.2, config=Path(facts()["config"]))
    np.testing.assert_allclose(view.unshow(view.show(LIGHT)), LIGHT, atol=0.02)


def test_a_wide_working_space_is_converted():
    view = View(space="lin_rec2020_scene")
    assert view.show(LIGHT).std(2).mean() > 1.2 * View().show(LIGHT).std(2).mean()
    grey = np.full((1, 1, 3), 0.2, np.float32)
    np.testing.assert_allclose(view.show(grey), View().show(grey), atol=1e-3)


def test_fireflies_and_nan_stay_in_range():
    shown = View(exposure=3).show(np.array([[[np.nan, np.inf, -2.0]]], np.float32))
    np.testing.assert_allclose(shown, [[[0, 1, 0]]], atol=1e-6)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"transform": "AgZ"}, "Unknown view transform 'AgZ'.*AgX"),
        ({"transform": "AgX", "look": "Moody"}, "Unknown look.*Punchy"),
        ({"display": "Slate"}, "Unknown display.*sRGB"),
    ],
)
def test_an_unknown_name_lists_the_known_ones(settings, message):
    with pytest.raises(InputError, match=message):
        View(config=Path(facts()["config"]), **settings).show(LIGHT)


def test_a_missing_config_says_what_to_give(tmp_path):
    with pytest.raises(InputError, match=r"config\.ocio"):
        View("AgX", config=tmp_path / "none").show(LIGHT)


def test_what_is_shown_is_srgb_whatever_the_display():
    config = Path(facts()["config"])
    for display in ("Display P3", "Rec.2020"):
        shown = View("AgX", display=display, config=config).show(LIGHT)
        np.testing.assert_allclose(shown, View("AgX", config=config).show(LIGHT), atol=1e-4)


def test_a_view_that_only_an_hdr_display_has_is_converted_to_srgb(tmp_path):
    config = ocio.Config.CreateFromFile("ocio://studio-config-latest")
    (tmp_path / "aces.ocio").write_text(config.serialize(), encoding="utf-8")
    display = "Rec.2100-PQ - Display"
    view = View(config.getDefaultView(display), display=display, config=tmp_path / "aces.ocio")
    dark, bright = view.show(np.float32([[[0.02] * 3, [4] * 3]]))[0, :, 1]
    assert dark < 0.12 and bright > 0.99  # As PQ's own numbers, they are near 0.15 and 0.65.


def test_curves_and_white_balance_are_undone_too():
    view = View(white=(4500, 20), curves=(0, 0, 0, 0, 0.2, 0.3, 0.1, 0.2, 1, 0.8, 0.9, 0.6))
    assert np.abs(view.show(LIGHT) - View().show(LIGHT)).mean() > 0.03
    np.testing.assert_allclose(view.unshow(view.show(LIGHT)), LIGHT, atol=1e-3)
