import pickle
import platform

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.synthesis.pictures import bricks, example, gravel, likeness, seam
from texcore.compute import device
from texcore.compute.device import to_pixels, to_tensor
from texcore.materials.texture import Texture
from texcore.networks import funnel_architecture, torch_backend
from texcore.networks.funnel import Funnel
from texcore.networks.pyramid import Pyramid
from texcore.progress import Monitor
from texcore.settings import TileSettings
from texcore.synthesis.analysis.survey import Survey
from texcore.synthesis.guide.noise import NoiseField, hashed_noise
from texcore.synthesis.guide.windows import WindowedGenerator, window_side
from texcore.synthesis.rendering.bands import joined
from texcore.synthesis.tiler import Tiler


def settled(network):
    """Untrained, but with statistics that are not the identity, and with unlike pixels in a funnel's 2×2 blocks."""
    if isinstance(network, Funnel):
        network.out.reset_parameters()
    network.fit_colours(torch.from_numpy(gravel().reshape(-1, 3)))
    extra = [torch.randn(2, 3, 64, 64) / 9] if getattr(network, "lattice", False) else []
    with torch.no_grad():
        for _ in range(8):
            network(network.random_noise(2, 64, 64), *extra)
    return network.eval().requires_grad_(False)


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


def plain(network, noise, *pattern):
    width, height = noise.size
    inputs = [
        noise.window(i, range(height // s), range(width // s), torch.ones(1)) for i, (_, s) in enumerate(network.levels)
    ]
    return to_pixels(network(inputs, *pattern))


def in_windows(network, noise, side, pattern=None, dtype=torch.float32):
    generator = WindowedGenerator(network)
    generator.dtype = dtype
    return joined(generator.bands(noise, pattern, side), noise.size)


@pytest.mark.parametrize("side", [32, 96, 512])
@pytest.mark.parametrize("norm", ["batch", "instance"])
def test_the_funnel_in_windows_matches_itself_whole(side, norm):
    funnel = settled(Funnel(norm=norm))
    noise = NoiseField(funnel.levels, (160, 96), seed=5)
    assert plain(funnel, noise).std() > 0.05
    assert np.abs(in_windows(funnel, noise, side) - plain(funnel, noise)).max() < 1e-4


@pytest.mark.parametrize("fused", [True, False])
@pytest.mark.parametrize("widths", [(5,), (1, 1), (3, 7, 2)])
def test_the_same_in_strips_by_either_route_and_for_other_widths(widths, fused, monkeypatch):
    monkeypatch.setattr(funnel_architecture, "_STRIP_PLACES", 7 * 32)
    if not fused:
        monkeypatch.setattr(torch_backend, "_can_fuse", lambda device, dtype: False)
    funnel = settled(Funnel(widths))
    noise = NoiseField(funnel.levels, (128, 96), seed=5)
    assert np.abs(in_windows(funnel, noise, 64) - plain(funnel, noise)).max() < 1e-4


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="other builds of PyTorch may lack oneDNN")
def test_the_fused_route_is_taken():
    assert torch_backend.Kernel(torch.ones(8, 8, 3, 3), None, 1, 1).prepared(torch.float32)[0].is_mkldnn


def test_the_same_with_a_lattice():
    funnel = settled(Funnel(lattice=True))
    noise = NoiseField(funnel.levels, (128, 96), seed=5)
    pattern = Survey.of(example(bricks(course=24, length=32)), 1, [(1 / 32, 0), (0, 1 / 24)]).pattern
    expected = plain(funnel, noise, to_tensor(pattern.whole(noise.size)))
    assert np.abs(in_windows(funnel, noise, 64, pattern) - expected).max() < 1e-3


@pytest.mark.parametrize(("make", "follows"), [(lambda: Funnel(lattice=True), True), (Pyramid, False)])
def test_a_stretch_is_noted_only_if_the_network_follows_the_lattice(make, follows):
    survey, monitor = Survey.of(example(bricks(course=24, length=32)), 1, [(1 / 32, 0), (0, 1 / 24)]), Monitor()
    Tiler(survey, *Texture(survey, make().eval()).networks, TileSettings(size=64, detail=False), monitor)
    assert any("Stretched" in note for note in monitor.notes) == follows


def test_bfloat16_stays_within_a_few_levels():
    funnel = settled(Funnel())
    noise = NoiseField(funnel.levels, (64, 64), seed=5)
    assert np.abs(in_windows(funnel, noise, 64, dtype=torch.bfloat16) - plain(funnel, noise)).mean() < 1 / 255


def test_any_generator_in_windows_matches_itself_whole(monkeypatch):
    monkeypatch.setattr(device, "compute_dtype", lambda where: torch.float32)
    pyramid = settled(Pyramid())
    noise = NoiseField(pyramid.levels, (192, 96), seed=1)
    assert np.abs(in_windows(pyramid, noise, 64) - plain(pyramid, noise)).max() < 1e-4


def test_running_out_of_memory_goes_on_in_smaller_windows(monkeypatch):
    generator = WindowedGenerator(settled(Funnel()))
    noise = NoiseField(generator.network.levels, (256, 128), seed=1)
    expected, window = joined(generator.bands(noise), noise.size), generator.window

    def cramped(out, noise, pattern, rows, columns):
        if len(rows) * len(columns) > 64 * 64:
            raise torch.OutOfMemoryError("CUDA out of memory")
        return window(out, noise, pattern, rows, columns)

    monkeypatch.setattr(generator, "window", cramped)
    assert np.abs(joined(generator.bands(noise), noise.size) - expected).mean() < 1e-3


def test_the_window_follows_free_memory():
    assert [window_side(free, 32) for free in (0, 2**29, 2**33, 2**40)] == [32, 512, 2048, 4096]


def test_noise_is_white_with_unit_variance():
    noise = hashed_noise(1, 0, np.arange(200), np.arange(200), 8).astype(np.float64)
    others = [np.roll(noise, 1, axis) for axis in range(3)]
    others += [hashed_noise(*key, np.arange(200), np.arange(200), 8) for key in ((2, 0), (1, 1))]
    assert (noise.mean(), noise.var()) == pytest.approx((0, 1), abs=0.01)
    assert [(noise * other).mean() for other in others] == pytest.approx([0] * 5, abs=0.01)


@pytest.fixture(scope="module")
def texture():
    torch.manual_seed(0)
    return Texture(Survey.of(example(gravel())), settled(Funnel()))


@settings(max_examples=25)
@given(st.integers(16, 300), st.integers(16, 300))
def test_the_networks_own_pixels_are_seamless_at_any_size(texture, width, height):
    tile = texture.generate(width, height, detail=False)
    assert tile.shape == (height, width, 3)
    assert seam(tile) < 1.35


def test_a_texture_can_be_sent_to_another_process(texture):
    tile = texture.generate(64, 64, detail=False)
    assert np.array_equal(pickle.loads(pickle.dumps(texture)).generate(64, 64, detail=False), tile)


def test_seeds_and_shared_borders_without_detail(texture):
    a, b = (texture.generate(192, 192, seed, detail=False, share_borders=True) for seed in (1, 2))
    assert np.array_equal(a[:8], b[:8]) and np.array_equal(a[:, -8:], b[:, -8:])
    assert not np.array_equal(a[64:128, 64:128], b[64:128, 64:128])
    assert np.array_equal(a, texture.generate(192, 192, 1, detail=False, share_borders=True))
    assert likeness(a, np.roll(a, 3, 0)) > 0.9
