import json

import torch.nn.functional as F

from texcore.cli.main import invoke
from texcore.networks.device import choose_device
from texcore.networks.pretrained import load_descriptor


def doctor(capsys):
    status = invoke(["doctor", "--json"])
    result = json.loads(capsys.readouterr().out)
    return status, result, {check["name"] for check in result["checks"] if not check["passed"]}


def test_this_machine_passes(capsys):
    load_descriptor("resnet18", choose_device("cpu"))
    status, result, failed = doctor(capsys)
    assert (status, failed, len(result["checks"])) == (0, set(), 6)
    assert result["device"] and {"texcore", "torch"} <= result["versions"].keys()


def test_wrong_padding_and_a_crash_are_both_reported(capsys, monkeypatch):
    monkeypatch.setattr("texcore.jobs.tasks.doctor.wrap", lambda x, n: F.pad(x, (n,) * 4, mode="reflect"))
    monkeypatch.setattr("texcore.jobs.tasks.doctor.material.run", lambda request, monitor: 1 / 0)
    status, _, failed = doctor(capsys)
    assert (status, failed) == (1, {"Circular padding", "Draft material"})


def test_a_device_that_computes_something_else_is_reported(capsys, monkeypatch):
    def misplace(network, device):
        for parameter in network.parameters():
            parameter.data *= 1.2
        return network

    monkeypatch.setattr("texcore.jobs.tasks.doctor.place", misplace)
    assert {"Funnel", "Funnel in windows"} <= doctor(capsys)[2]
