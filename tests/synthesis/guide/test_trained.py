import numpy as np
import pytest
import torch

from texcore.networks.funnel import Funnel
from texcore.networks.funnel_architecture import funnel_with
from texcore.synthesis.analysis.lattice import Pattern
from texcore.synthesis.guide.noise import NoiseField
from texcore.synthesis.guide.trained import Trained
from texcore.synthesis.rendering.bands import joined


def used_funnel(**config):
    """With weights and statistics that are not their starting values."""
    torch.manual_seed(0)
    funnel = Funnel(**config)
    funnel.fit_colours(0.4 + 0.2 * torch.rand(500, 3 + len(funnel.surface)))
    with torch.no_grad():
        for value in funnel.parameters():
            value += 0.1 * torch.randn_like(value) * value.abs().mean().clamp(min=0.1)
        funnel(funnel.random_noise(2, 64, 64), torch.zeros(2, 3, 64, 64) if funnel.lattice else None)
    return funnel.eval()


@pytest.mark.parametrize(
    "config",
    [{}, {"widths": (8,), "norm": "instance"}, {"widths": (12, 8, 8), "lattice": True, "surface": ("height",)}],
)
@pytest.mark.parametrize("only_level", [None, 0])
def test_a_small_guide_is_what_pytorch_draws_and_does_not_build_it(config, only_level, monkeypatch):
    monkeypatch.setattr("texcore.synthesis.guide.windows.compute_dtype", lambda device: torch.float32)
    funnel, size = used_funnel(**config), (96, 64)
    stripes = np.broadcast_to(0.5 + 0.1 * np.sin(np.arange(64) * np.pi / 8)[:, None, None], (64, 64, 3))
    pattern = Pattern.of(stripes.astype(np.float32), np.array([[0, 1 / 16]])) if funnel.lattice else None
    trained = Trained.of(funnel)
    guide = trained.guide(size, pattern, 5, only_level)
    assert "windowed" not in vars(trained)
    expected = joined(trained.windowed.bands(NoiseField(funnel.levels, size, 5, only_level), pattern), size)
    assert np.abs(guide - expected).max() < 1e-3 * expected.std()


def test_weights_that_do_not_fit_their_keywords_do_not_run_in_numpy():
    funnel = Funnel(widths=(8, 8))
    weights = {name: value.numpy() for name, value in funnel.state_dict().items()}
    assert funnel_with(funnel.config, weights)
    for wrong in ({"widths": [8, 9]}, {"widths": [8]}, {"widths": 8}, {"lattice": True}, {"surface": ["height"]}):
        assert funnel_with(funnel.config | wrong, weights) is None
