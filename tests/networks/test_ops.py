"""A network that is written with ops.py gives one result in training, with fixed tensors and in NumPy."""

import copy
import subprocess
import sys

import numpy as np
import pytest
import torch
import torch.nn.functional as F

from tests.networks.unet import UNet
from texcore.errors import ModelError
from texcore.networks import numpy_backend, ops, torch_backend
from texcore.networks.trainable import Trainable, save_weights

MODES = {"zeros": "constant", "replicate": "replicate", "reflect": "reflect", "circular": "circular"}


@pytest.fixture(autouse=True)
def seeded_and_in_several_strips(monkeypatch):
    torch.manual_seed(0)
    monkeypatch.setattr(numpy_backend, "_GATHERED", 2000)
    monkeypatch.setattr(numpy_backend, "_STRIP", 300)


def pictures(channels, height=38, width=14):
    """The same numbers as a tensor, as a planar array and as a channels-last array."""
    x = torch.randn(2, channels, height, width)
    return x, x.numpy(), x.contiguous(memory_format=torch.channels_last).numpy()


def assert_close(found, expected):
    found = found.detach().numpy() if torch.is_tensor(found) else found
    assert found.dtype == np.float32
    np.testing.assert_allclose(found, expected.detach().numpy(), atol=2e-5)


@pytest.mark.parametrize("padding", [*MODES, "none"])
@pytest.mark.parametrize(("size", "stride", "dilation"), [(3, 1, 1), (3, 2, 1), (3, 1, 4), (1, 1, 1), (1, 2, 1)])
@pytest.mark.parametrize("outputs", [3, 12])
def test_a_convolution_and_its_following_steps_are_pytorchs(padding, size, stride, dilation, outputs, monkeypatch):
    def make():
        return ops.Sequential(ops.Conv(5, outputs, size, stride, dilation, padding), ops.Norm(outputs))

    module, (x, *arrays) = Trainable(make()), pictures(5)
    module(x)
    conv, norm = module.eval().children()
    padded = x if padding == "none" else F.pad(x, (size // 2 * dilation,) * 4, MODES[padding])
    y = norm(F.conv2d(padded, conv.weight, conv.bias, stride, 0, dilation))
    gain, shift, plus = torch.randn(2, outputs), torch.randn(2, outputs), torch.randn_like(y)
    expected = F.leaky_relu(y * gain[..., None, None] + shift[..., None, None], 0.2) + plus

    def check(block, x, convert=lambda value: value):
        conv, norm = block.steps
        assert_close(conv(x, norm, (convert(gain), convert(shift)), 0.2, convert(plus)), expected)
        assert_close(conv(x, norm, slope=0), y.relu())

    check(module.definition, x)
    for array in arrays:
        check(make().load({k: v.numpy() for k, v in module.state_dict().items()}), array, torch.Tensor.numpy)
    with torch.no_grad():
        check(make().load(module.state_dict()), x)
        monkeypatch.setattr(torch_backend, "_can_fuse", lambda device, dtype: False)
        check(make().load(module.state_dict()), x)


def bilinear(x, factor):
    return F.interpolate(x, scale_factor=factor, mode="bilinear")


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (ops.upsample, lambda x: bilinear(x, 2)),
        (lambda x: ops.upsample(x, 3), lambda x: bilinear(x, 3)),
        (lambda x: ops.upsample(x, padding="none"), lambda x: bilinear(x, 2)[..., 1:-1, 1:-1]),
        (
            lambda x: ops.upsample(x, 4, padding="circular"),
            lambda x: bilinear(x.repeat(1, 1, 3, 3), 4)[..., 152:304, 56:112],
        ),
        (lambda x: ops.upsample(x, 3, "nearest"), lambda x: F.interpolate(x, scale_factor=3)),
        (lambda x: ops.average_pool(x, 4), lambda x: F.avg_pool2d(x, 4)),
        (ops.pixel_shuffle, lambda x: F.pixel_shuffle(x, 2)),
        (ops.pixel_unshuffle, lambda x: F.pixel_unshuffle(x, 2)),
        (ops.global_mean, lambda x: x.mean((2, 3))),
        (lambda x: ops.mix_channels(x, x[0, 0, :3, :8], x[0, 1, 0, :3]), None),
        (lambda x: ops.pointwise(lambda a, b: ops.concatenate([a * b, a]), x, x[:, :1]), None),
        (ops.relu, F.relu),
        (ops.silu, F.silu),
        (ops.sigmoid, torch.sigmoid),
    ],
)
def test_each_operation_is_pytorchs(ours, theirs):
    inputs = pictures(8)
    expected = (theirs or ours)(inputs[0])
    with torch.no_grad():
        for x in inputs:
            assert_close(ours(x), expected)


def test_a_network_learns_in_pytorch_and_runs_from_its_file_without_it(tmp_path):
    network, x = Trainable(UNet()), torch.rand(4, 3, 16, 16)
    optimizer, losses = torch.optim.SGD(network.parameters(), 0.2), []
    for _ in range(20):
        optimizer.zero_grad()
        losses.append(F.mse_loss(network(x), x[:, :1]))
        losses[-1].backward()
        optimizer.step()
    assert losses[-1] < 0.5 * losses[0] and all(weight.grad.abs().max() > 0 for weight in network.parameters())
    save_weights(tmp_path / "unet.safetensors", network)
    np.save(tmp_path / "x.npy", x.numpy())
    program = f"""
import sys, numpy as np, pathlib
from tests.networks.unet import UNet
from texcore.networks.ops import read_weights
folder = pathlib.Path({str(tmp_path)!r})
np.save(folder / "y.npy", UNet().load(read_weights(folder / "unet.safetensors"))(np.load(folder / "x.npy")))
assert "torch" not in sys.modules
"""
    subprocess.run([sys.executable, "-c", program], check=True)
    assert np.abs(np.load(tmp_path / "y.npy") - network.eval()(x).detach().numpy()).max() < 2e-3


def test_a_copy_runs_on_weights_of_its_own():
    network, x = Trainable(UNet()).eval().requires_grad_(False), torch.rand(1, 3, 8, 8)
    before, other = network(x), copy.deepcopy(network)
    other.out.bias += 1
    assert torch.equal(network(x), before) and torch.allclose(other(x), before + 1, atol=1e-6)


def test_wrong_or_damaged_weights_are_refused(tmp_path):
    save_weights(path := tmp_path / "unet.safetensors", Trainable(UNet(8)))
    with pytest.raises(ValueError, match="UNet"):
        UNet(12).load(ops.read_weights(path))
    (cut := tmp_path / "cut.safetensors").write_bytes(path.read_bytes()[:5000])
    for path in (cut, tmp_path / "absent"):
        with pytest.raises(ModelError, match="Install texcore again"):
            ops.read_weights(path)
