import json
import re
from shutil import copy

import torch.nn.functional as F

from texcore.cli.main import invoke
from texcore.compute.device import choose_device
from texcore.networks.pretrained import load_descriptor


def doctor(capsys):
    status = invoke(["doctor", "--json"])
    result = json.loads(capsys.readouterr().out)
    return status, result, {check["name"] for check in result["checks"] if not check["passed"]}


def test_this_machine_passes(capsys):
    load_descriptor("resnet18", choose_device("cpu"))
    status, result, failed = doctor(capsys)
    assert (status, failed, len(result["checks"])) == (0, set(), 9)
    assert result["device"] and {"texcore", "torch"} <= result["versions"].keys()


def test_wrong_padding_and_a_crash_are_both_reported(capsys, monkeypatch):
    monkeypatch.setattr("texcore.jobs.tasks.checks.networks.wrap", lambda x, n: F.pad(x, (n,) * 4, mode="reflect"))
    monkeypatch.setattr("texcore.jobs.tasks.checks.products.material.run", lambda request, monitor: 1 / 0)
    for optimiser in ("torch.optim.Adam", "texcore.training.optimisers.Muon"):
        monkeypatch.setattr(f"{optimiser}.step", lambda self: None)
    monkeypatch.setattr(
        "texcore.jobs.tasks.checks.products.stylize.run", lambda job, monitor: copy(job.source, job.output)
    )
    status, _, failed = doctor(capsys)
    assert (status, failed) == (1, {"Circular padding", "Draft material", "Training", "Painted frame"})


def test_a_device_that_computes_something_else_is_reported(capsys, monkeypatch):
    def misplace(network, device):
        for parameter in network.parameters():
            parameter.data *= 1.2
        return network

    monkeypatch.setattr("texcore.jobs.tasks.checks.networks.training", lambda *arguments: (True, ""))
    monkeypatch.setattr("texcore.jobs.tasks.checks.networks.place", misplace)
    assert {"Funnel", "Funnel in windows"} <= doctor(capsys)[2]


def test_the_benchmark_prints_a_table_and_downloads_nothing(capsys, monkeypatch):
    for name, value in {"TRAINING_SECONDS": 0.1, "TILE": (64, 64), "FRAME": (96, 54)}.items():
        monkeypatch.setattr(f"texcore.jobs.tasks.checks.timings.{name}", value)
    monkeypatch.setattr("texcore.networks.pretrained._download", None)
    monkeypatch.setattr("texcore.jobs.tasks.doctor.cached_resnet", lambda: None)
    assert invoke(["doctor", "--benchmark", "--device", "cpu"]) == 0
    table = (
        r"Warm +cpu\nTraining +[0-9.]+ steps/s of 1×128²\nMaterial, 64² +[0-9.]+ s\nPainted frame, 54p +[0-9.]+ s\n$"
    )
    assert re.search(table, capsys.readouterr().out)
