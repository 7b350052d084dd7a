"""The choices for cards that the tests do not run on."""

from types import SimpleNamespace

import pytest
import torch

from texcore import DeviceError, DoctorRequest
from texcore.compute import gpus
from texcore.compute.device import device_name
from texcore.networks import pretrained


@pytest.mark.parametrize(
    ("chip", "native"),
    [("gfx906:sramecc+", False), ("gfx1010", False), ("gfx1030", False), ("gfx90a", True), ("gfx1100", True)],
)
def test_only_amd_cards_with_bfloat16_use_it(monkeypatch, chip, native):
    monkeypatch.setattr(torch.version, "hip", "7.2")
    monkeypatch.setattr(torch.cuda, "get_device_properties", lambda device: SimpleNamespace(gcnArchName=chip))
    assert gpus.has_bfloat16(torch.device("cuda")) == native


@pytest.mark.parametrize(("found", "expected"), [({"cuda", "mps"}, "cuda"), ({"mps"}, "mps"), (set(), "cpu")])
def test_the_best_device_is_chosen_and_a_missing_one_refused(monkeypatch, found, expected):
    for kind in gpus.KINDS:
        module = getattr(torch, kind)
        monkeypatch.setattr(module, "is_available", lambda kind=kind: kind in found)
        monkeypatch.setattr(module, "device_count", lambda: 1)
    monkeypatch.setattr(gpus, "reason_to_avoid", lambda device: None)
    assert (device_name(), device_name("cpu")) == (expected, "cpu")
    with pytest.raises(DeviceError, match="no device cuda:77"):
        device_name("cuda:77")


def test_an_intel_card_is_taken(monkeypatch):
    monkeypatch.setattr(gpus, "count", lambda kind: int(kind == "xpu"))
    monkeypatch.setattr(gpus, "reason_to_avoid", lambda device: None)
    monkeypatch.setattr(gpus, "crash_of", lambda device: "")
    assert (device_name(), device_name(DoctorRequest(device="XPU:0").device)) == ("xpu", "xpu:0")
    with pytest.raises(DeviceError, match="it finds xpu, cpu"):
        device_name("xpu:1")


def test_the_descriptor_is_fetched_at_one_revision(monkeypatch, tmp_path):
    import huggingface_hub

    pretrained.load_descriptor("resnet18", torch.device("cpu"))
    cached, asked = pretrained.cached_resnet(), {}
    monkeypatch.setattr(pretrained, "cached_resnet", lambda: None)
    monkeypatch.setattr(pretrained, "_check_reachable", lambda url: None)
    monkeypatch.setattr(huggingface_hub, "hf_hub_download", lambda *names, **more: asked.update(more) or cached)
    pretrained.load_descriptor("resnet18", torch.device("cpu"))
    assert asked["revision"] == cached.parent.name and len(asked["revision"]) == 40
