import pytest
import torch
import torch.nn.functional as F
import torchvision
from safetensors.torch import load_file, save_file

from texcore.compute import device
from texcore.errors import InputError
from texcore.networks.pretrained import cached_resnet, load_descriptor
from texcore.networks.torch_backend import wrap

CPU = torch.device("cpu")
IMAGE = torch.rand(1, 3, 32, 48, generator=torch.Generator().manual_seed(0))
NORMALISED = torchvision.transforms.Normalize([0.485, 0.456, 0.406], [0.229, 0.224, 0.225])(IMAGE)


@torch.no_grad()
def test_resnet_matches_torchvision_with_the_published_weights():
    ours = load_descriptor("resnet18", CPU)
    theirs = torchvision.models.resnet18().eval()
    theirs.load_state_dict(load_file(cached_resnet()))
    theirs.conv1.stride, tapped = (1, 1), []
    theirs.layer4[0].bn1.register_forward_hook(lambda module, inputs, out: tapped.append(out.relu()))
    theirs(NORMALISED)
    features = ours(IMAGE, list(ours.layers), "zeros")
    torch.testing.assert_close(features["relu5_1"], tapped[0], atol=1e-3, rtol=1e-3)
    assert all(features[name].shape[1:3] == (c, 32 // stride) for name, (c, stride) in ours.layers.items())


@torch.no_grad()
@pytest.mark.parametrize(("name", "end", "write"), [("vgg16", 26, save_file), ("vgg19", 30, torch.save)])
def test_vgg_from_a_file_matches_torchvision(tmp_path, name, end, write):
    torch.manual_seed(0)
    theirs = torchvision.models.vgg.make_layers(torchvision.models.vgg.cfgs["D" if name == "vgg16" else "E"])
    write(theirs.state_dict(prefix="features."), tmp_path / "weights.bin")
    ours = load_descriptor(str(tmp_path / "weights.bin"), CPU)
    assert ours.name == name
    torch.testing.assert_close(ours(IMAGE, ["relu5_1"], "zeros")["relu5_1"], theirs[:end](NORMALISED))


def test_a_wrong_descriptor_or_layer_is_named(tmp_path, gravel_photo):
    save_file({"conv1.weight": torch.zeros(1)}, tmp_path / "other")
    for name, message in {
        "alexnet": "no descriptor",
        gravel_photo: "does not hold",
        tmp_path / "other": "not hold",
    }.items():
        with pytest.raises(InputError, match=message):
            load_descriptor(str(name), CPU)
    with pytest.raises(InputError, match="no layer conv9"):
        load_descriptor("resnet18", CPU)(IMAGE, ["conv9"])


@pytest.mark.parametrize("margin", [1, 3, 4, 9])
def test_wrapping_and_its_gradient(margin):
    x = torch.randn(2, 3, 4, 5, dtype=torch.float64, requires_grad=True)
    expected = F.pad(x.repeat(1, 1, 3, 3), (margin,) * 4, mode="circular")[..., : 4 + 2 * margin, : 5 + 2 * margin]
    assert torch.equal(wrap(x, margin), expected)
    assert torch.autograd.gradcheck(lambda x: wrap(x, margin), x)


@pytest.mark.parametrize(("native", "expected"), [(True, torch.bfloat16), (False, torch.float32)])
def test_bfloat16_only_where_the_processor_has_it(monkeypatch, native, expected):
    monkeypatch.setattr(torch.cpu, "_is_avx512_bf16_supported", lambda: native)
    assert device.compute_dtype.__wrapped__(CPU) == expected
