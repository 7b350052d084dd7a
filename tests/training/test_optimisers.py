import pytest
import torch

from texcore.training.optimisers import Muon


@pytest.mark.parametrize("shape", [(8, 6, 3, 3), (12, 5, 1, 1)])
def test_a_step_goes_downhill_about_as_far_in_every_direction(shape):
    torch.manual_seed(0)
    weight = torch.nn.Parameter(torch.randn(shape).contiguous(memory_format=torch.channels_last))
    before, optimiser = weight.detach().clone(), Muon([{"params": [weight], "lr": 0.1}], 0.0)
    weight.grad = torch.randn(shape) * torch.logspace(0, -1.5, shape[0])[:, None, None, None]
    optimiser.step()
    step = (before - weight.detach()).flatten(1)
    sizes = torch.linalg.svdvals(step)
    assert sizes.max() < 2 * sizes.min() and (step * weight.grad.flatten(1)).sum() > 0
    assert float(step.norm() / before.norm()) == pytest.approx(0.1, rel=0.3)
