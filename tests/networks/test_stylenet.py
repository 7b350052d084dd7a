import pytest
import torch
from torch.utils.flop_counter import FlopCounterMode

from tests.stylization.untrained import untrained
from texcore.networks.model_file import load_model, save_model
from texcore.networks.stylenet import RunningMoments, StyleNet


def inputs(network, height=40, width=56):
    torch.manual_seed(1)
    return torch.rand(1, 3, height, width), network.random_noise(1, height, width)


@pytest.mark.parametrize("wrap", [False, True])
@pytest.mark.parametrize("norm", ["instance", "batch"])
@pytest.mark.parametrize("size", [(16, 16), (40, 56)])
def test_the_fast_path_equals_the_plain_one(wrap, norm, size):
    network = untrained(norm=norm).network
    with torch.no_grad():
        for parameter in network.parameters():
            parameter.add_(0.1 * torch.randn(parameter.shape, generator=torch.Generator().manual_seed(0)))
    content, noise = inputs(network, *size)
    plain = network(content, noise, wrap)
    torch.testing.assert_close(network.paint(content, noise, wrap, dtype=torch.float32), plain, atol=1e-3, rtol=1e-3)
    assert (network.paint(content, noise, wrap, dtype=torch.bfloat16) - plain).abs().mean() < 0.06 * plain.std()


def test_with_wrap_no_place_is_special():
    network = untrained().network
    content, noise = inputs(network)
    rolled = [z.roll(16 // level.stride, 3) for z, level in zip(noise, network.levels, strict=True)]
    moved = network(content.roll(16, 3), rolled, wrap=True)
    torch.testing.assert_close(moved, network(content, noise, wrap=True).roll(16, 3), atol=1e-4, rtol=0)


def test_held_statistics_keep_an_intruder_from_changing_the_rest():
    network = untrained().network
    content, noise = inputs(network, 32, 256)
    intruded = content.clone()
    intruded[..., :80] = 0
    statistics = RunningMoments()
    before = network.paint(content, noise, statistics=statistics, dtype=torch.float32)
    held, free = (
        (network.paint(intruded, noise, statistics=given, dtype=torch.float32) - before)[..., 180:].abs().mean()
        for given in (statistics, None)
    )
    assert held < 0.4 * free


def test_it_is_slim_and_survives_its_file(tmp_path):
    model = untrained(**StyleNet().config)
    content, noise = inputs(model.network, 64, 64)
    with FlopCounterMode(display=False) as counter:
        expected = model.network(content, noise)
    assert counter.get_total_flops() / 2 / 64**2 < 20_000
    save_model(tmp_path / "m.safetensors", model)
    assert (tmp_path / "m.safetensors").stat().st_size < 1_900_000
    torch.testing.assert_close(
        load_model(tmp_path / "m.safetensors", torch.device("cpu")).network(content, noise), expected
    )
