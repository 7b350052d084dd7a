"""A card whose driver aborts the process, through the real server and the real command line."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.server.running import Server
from texcore import DeviceError, Monitor
from texcore.compute import gpus
from texcore.compute.device import device_name
from texcore.jobs.tasks import doctor

MODEL = Path(__file__).parents[1] / "fixtures" / "release-0.1.0" / "library" / "gravel.safetensors"
MOCK = '''
"""Gives PyTorch, once it is imported, one card that ends the process at the step that CARD_ABORTS names."""
import importlib.abc, importlib.util, os, sys

def step(name, result=None):
    with open(os.environ["CARD_LOG"], "a") as log:
        print(name, file=log)
    if name == os.environ["CARD_ABORTS"]:
        if sys.platform != "win32":
            import resource
            resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        os.abort()
    return result

class Finder(importlib.abc.MetaPathFinder):
    def find_spec(self, name, path, target=None):
        if name != "torch":
            return None
        sys.meta_path.remove(self)
        spec = importlib.util.find_spec(name)
        load = spec.loader.exec_module

        def exec_module(torch):
            load(torch)
            to = torch.Tensor.to
            torch.cuda.is_available, torch.cuda.device_count = lambda: step("list", True), lambda: 1
            torch.cuda.get_device_name = lambda device=None: "Unsupported card"
            torch.Tensor.to = lambda x, *a, **k: step("compute") if "cuda" in str(a[:1]) else to(x, *a, **k)

        spec.loader.exec_module = exec_module
        return spec

sys.meta_path.insert(0, Finder())
'''


@pytest.fixture
def card(tmp_path):
    (tmp_path / "mock").mkdir()
    (tmp_path / "mock" / "sitecustomize.py").write_text(MOCK)
    (tmp_path / "card.log").touch()
    paths = {"PYTHONPATH": "mock", "XDG_CACHE_HOME": "cache", "CARD_LOG": "card.log"}
    return {name: str(tmp_path / path) for name, path in paths.items()} | {"CARD_ABORTS": "compute"}


def steps(card):
    return Path(card["CARD_LOG"]).read_text().split()


def generate(server, folder, device):
    values = {"source": MODEL, "output": folder / f"{device}.png", "size": 32, "detail": False, "device": device}
    job = server.ended(server.submit("generate", **values))
    assert job["state"] == "done" and values["output"].exists(), job
    return " ".join(job["result"]["notes"])


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere the verdict would go to the user's own cache")
class TestInRealProcesses:
    def test_the_server_leaves_it_alone_for_the_cpu_and_probes_it_once_otherwise(self, card, tmp_path):
        with Server(tmp_path, env=card) as server:
            assert "GPU" not in generate(server, tmp_path, "cpu") and not steps(card)
            for device in "auto", "cuda":
                assert "The GPU is not used: a test of it crashed" in generate(server, tmp_path, device)
            assert steps(card).count("compute") == 1 and server.get("/status")["device"].startswith("CPU")

    def test_the_server_goes_on_when_even_listing_the_cards_aborts(self, card, tmp_path):
        with Server(tmp_path, env=card | {"CARD_ABORTS": "list"}) as server:
            assert "went on with the CPU" in generate(server, tmp_path, "auto")

    def test_the_command_line_warns_and_the_next_run_reads_the_verdict(self, card, tmp_path):
        command = [sys.executable, "-m", "texcore", "generate", MODEL, "--size", "32", "--no-detail", "--json"]
        for name in "first.png", "second.png":
            ran = subprocess.run([*command, "-o", tmp_path / name], env=os.environ | card, capture_output=True)
            assert ran.returncode == 0 and (tmp_path / name).exists(), ran.stderr
            assert "a test of it crashed" in " ".join(json.loads(ran.stdout)["notes"])
            assert steps(card).count("compute") == 1


def test_a_pass_lasts_until_a_restart_and_a_crash_until_doctor(monkeypatch, tmp_path):
    outcomes = ["", "it crashed", "it crashed", ""]
    monkeypatch.setattr(gpus, "user_cache_path", lambda *names, **options: tmp_path)
    monkeypatch.setattr(gpus, "count", lambda kind: int(kind == "cuda"))
    monkeypatch.setattr(gpus, "title", lambda device: "A card")
    monkeypatch.setattr(gpus, "fault", lambda device: None)
    monkeypatch.setattr(gpus, "_probe", lambda device: outcomes.pop(0))

    def in_a_new_process():
        monkeypatch.setattr(gpus, "_probed", {})
        return device_name()

    assert in_a_new_process() == in_a_new_process() == "cuda"
    os.utime(next(tmp_path.iterdir()), (0, 0))
    assert in_a_new_process() == in_a_new_process() == "cpu"
    with pytest.raises(DeviceError, match="choose auto or cpu"):
        device_name("cuda")
    assert doctor._device_to_check("auto", monitor := Monitor()) == "cpu" and monitor.notes[0].kind == "warning"
    assert doctor._device_to_check("auto", Monitor()) == in_a_new_process() == "cuda" and not outcomes


def test_a_probe_that_hangs_is_a_crash(monkeypatch):
    monkeypatch.setattr(gpus, "_PROBE_SECONDS", 0.05)
    assert "did not end" in gpus._probe(gpus.named("cpu"))
