"""What a GPU runs in place of the CPU's kernels, held equal to them. Here its tensors lie on the CPU."""

from contextlib import contextmanager
from dataclasses import replace

import numpy as np
import pytest
import torch
from skimage import data

from tests.stylization.renders import drawn
from tests.synthesis.pictures import bricks, draft, gravel
from texcore import load
from texcore.compute import arrays, filtering
from texcore.compute.arrays import cached_upload, on_host, to_device
from texcore.compute.filtering import resize
from texcore.materials.maps import prediction
from texcore.progress import Monitor
from texcore.settings import ShotSettings, TileSettings
from texcore.stylization.frame.reading import Frame
from texcore.stylization.painter import Painter
from texcore.stylization.patch_search import splatting_on_gpu
from texcore.stylization.patch_search.field import NearestNeighbourField, Plane, rotations
from texcore.stylization.patch_search.splatting import EdgeStops, splat
from texcore.stylization.patch_search.surfaces import Surfaces
from texcore.stylization.strokes import tones
from texcore.synthesis.remix.seam_cost import shown_features
from texcore.synthesis.scatter import rendering
from texcore.synthesis.tiler import Tiler
from texcore.training.recipes import picture

PHOTO = data.astronaut()[:300:3, :400:3] / np.float32(255)
WRAP = pytest.mark.parametrize("wrap", [False, True])


@contextmanager
def as_a_gpu():
    token = arrays._gpu.set(torch.device("cpu"))
    try:
        yield
    finally:
        arrays._gpu.reset(token)


def both(work):
    """What `work` gives with NumPy's arrays, and with tensors."""
    expected = work()
    with as_a_gpu():
        return expected, work()


def test_an_array_is_uploaded_once_and_its_copy_goes_with_it():
    values, before = np.zeros(3), len(arrays._copies)
    assert cached_upload(values) is values
    with as_a_gpu():
        assert cached_upload(values) is cached_upload(values) and cached_upload(values).dtype == torch.float32
    del values
    assert len(arrays._copies) <= before


@WRAP
@pytest.mark.parametrize("pixels", [PHOTO, PHOTO[:3, :9, 0]], ids=["colour", "tiny"])
def test_blur_and_resize(monkeypatch, pixels, wrap):
    monkeypatch.setattr(filtering, "_AT_ONCE", 100_000)
    tensor = torch.from_numpy(pixels.copy())
    for sigma in 0.1, 0.7, 3.6:
        assert np.abs(filtering.blur(tensor, sigma, wrap).numpy() - filtering.blur(pixels, sigma, wrap)).max() < 1e-5
    for size in (40, 31), (67, 50), (300, 100):
        assert np.abs(filtering.resize(tensor, size, wrap).numpy() - resize(pixels, size, wrap)).max() < 1e-5


@WRAP
@pytest.mark.parametrize(("size", "radius", "hardness"), [((131, 77), 6.0, 3), ((13, 9), 41.0, 1), ((64, 40), 2.5, 2)])
def test_drawing(monkeypatch, wrap, size, radius, hardness):
    monkeypatch.setattr(splatting_on_gpu, "_AT_ONCE", 20_000)
    plane, random = Plane((64, 40), wrap), np.random.default_rng(0)
    centres = plane.scatter(5, random) + np.float32(2.3)
    count = len(centres)
    placed = NearestNeighbourField(centres, random.uniform(-9, 70, (count, 2)), rotations(random.uniform(0, 6, count)))
    barriers = EdgeStops(3 * PHOTO[:50, :80, :2], random.normal(0, 1, (count, 2, 3)) * (1, 0.1, 0.1))
    more = hardness, random.normal(0, 0.1, (count, 3)), random.random(count), barriers
    expected, found = both(lambda: splat(placed, plane, radius, to_device(PHOTO), (67, 50), size, *more))
    assert isinstance(found[0], torch.Tensor)
    assert on_host(found[1]) == pytest.approx(expected[1], rel=0.02, abs=1e-7)
    error = np.abs(on_host(found[0]) - expected[0])
    # Both leave out a patch that has under 0.4% of the weight so far, and they count that weight a little differently.
    assert error.max() < 0.004 and error.mean() < 5e-4

    labelled = replace(barriers, labels=(PHOTO[::2, ::2, 0] > 0.5).astype(np.float32), allowed=np.ones((count, 2)))
    expected, found = both(lambda: splat(placed, plane, radius, to_device(PHOTO), (67, 50), size, *more[:3], labelled))
    assert np.mean(np.abs(on_host(found[0]) - expected[0]) > 0.01) < 0.02  # A place may round to either label.


@pytest.mark.parametrize(
    ("variation", "colour"),
    [
        ("scatter", gravel(512)),
        ("remix", bricks(150, 17.3, 30.6)),
        ("remix", gravel(24).round(1).repeat(3, 0).repeat(3, 1)),
    ],
    ids=["patches", "between pixels", "pixel art"],
)
def test_rendering(monkeypatch, variation, colour):
    monkeypatch.setattr(rendering, "_GPU_CELLS", 2000)
    vectors = np.dstack([colour[..., :2] - 0.5, np.full(colour.shape[:2], 0.4)])
    texture = draft(colour, normal=vectors / np.linalg.norm(vectors, axis=2, keepdims=True) / 2 + 0.5)
    tiler = Tiler(texture.survey, None, TileSettings(size=(301, 203), variation=variation), Monitor())
    layout = tiler.lay_out(1, None, lambda share: None).cells
    render = tiler.route.renderer(tiler.route.example.maps)
    for expected, found in zip(*both(lambda: list(render(layout))), strict=True):
        assert all(np.abs(found[name] - expected[name]).max() < 1e-4 for name in ("basecolor", "normal"))

    if variation == "scatter":
        shape = tiler.route.supply.shapes[1.0]
        asked = np.random.default_rng(0).random((3, len(shape.samples), 4), np.float32)
        assert np.allclose(*both(lambda: shape.distances(asked)), atol=1e-3)
    else:
        source = tiler.route.fitted
        shown, counted = shown_features(source.seam_cost, layout.window(np.arange(12), np.arange(14)))
        np.testing.assert_allclose(*both(lambda: source.search.mismatches(shown, counted)), rtol=1e-3, atol=1e-3)


def test_the_maps_of_a_photo_that_is_read_at_two_sizes(monkeypatch):
    monkeypatch.setattr(prediction, "_TRAINED_SIDE", 64)
    expected, found = both(lambda: prediction._predict(PHOTO, (True, False), "cpu", lambda share: None))
    assert all(np.abs(getattr(found, name) - values).max() < 1e-3 for name, values in vars(expected).items())


def test_the_tones_that_strokes_follow():
    colours, rims = data.coffee()[::9, ::9].reshape(-1, 3) / np.float32(255), PHOTO[::2, ::2, 0] ** 4

    def work():
        half = to_device(PHOTO[::2, ::2])
        own = tones.with_hues(tones.in_palette(half, tones.colour_summary(PHOTO), colours), half, 0.3)
        return tones.with_detail(own, to_device(PHOTO), to_device(rims), colours, False), tones.detail_of(
            half, rims, False
        )

    for expected, found in zip(*both(work), strict=True):
        assert np.abs(on_host(found) - expected).max() < 1e-3


def test_softening_and_a_whole_shot():
    frames = [
        Frame(colour, depth=depth, vector=flow[..., :2]) for colour, depth, flow in (drawn(n, disc=3) for n in (0, 1))
    ]

    def softened():
        paint = to_device(frames[0].shown.copy())
        Surfaces.of(frames[0], frames[0].shown, Plane((96, 72))).soften(paint)
        return on_host(paint)

    expected, found = both(softened)
    assert np.abs(found - expected).max() < 1e-5 < np.abs(found - frames[0].shown).max()

    def shot():
        settings = ShotSettings(stroke_size=8)
        painter = Painter(load("starry_night", "cpu").parts(settings, Monitor()), settings, moving=True)
        return np.array([painter.paint(frame, number) for number, frame in enumerate(frames, 1)])

    # Rounding may choose another stroke here and there, but not another picture.
    expected, found = both(shot)
    assert np.abs(filtering.blur(found[1] - expected[1], 8)).mean() < 0.02
    assert np.abs(np.diff(found, axis=2)).mean() == pytest.approx(np.abs(np.diff(expected, axis=2)).mean(), rel=0.15)


@pytest.mark.parametrize("colours", [PHOTO, PHOTO[..., [0, 0, 0]], 0 * PHOTO, 0.02 * PHOTO, gravel(64)])
def test_the_spread_of_colours(colours):
    colours = torch.from_numpy(colours.reshape(-1, 3))
    expected, (root, inverse) = picture._spread(colours), picture._spreads_by_products(colours)
    assert (root @ expected.inverse() - torch.eye(3)).abs().max() < 0.02
    assert (root @ inverse - torch.eye(3)).abs().max() < 1e-3
