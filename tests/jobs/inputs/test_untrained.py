"""A material whose tiles need no network writes its model without one."""

import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import texcore
from texcore import DownloadError, GenerateRequest, MaterialRequest, Monitor, TrainRequest, cache, run
from texcore.jobs.inputs import models
from texcore.networks import pretrained
from texcore.networks.model_info import read_info

FIXTURE = Path(__file__).parents[2] / "fixtures" / "format-3.safetensors"


@pytest.fixture
def model(tmp_path, monkeypatch):
    monkeypatch.setattr(models, "BRIEF_STEPS", 2)
    return Path(shutil.copy(FIXTURE, tmp_path / "gravel.safetensors"))


def test_it_is_written_and_used_without_pytorch_until_a_job_turns_out_to_train(gravel_photo, tmp_path):
    program = """
import sys, texcore
from texcore.jobs import fallback
from texcore.jobs.tasks import material
def make(source, output, **more):
    return texcore.run(texcore.MaterialRequest.checked(source=source, output=output, size=64, **more))
first = make(sys.argv[1], "first", variation="remix")
again = make(first.model, "again", variation="remix")
assert first.variants[0].maps["basecolor"].read_bytes() == again.variants[0].maps["basecolor"].read_bytes()
facts = texcore.run(texcore.InspectRequest(source=first.model)).facts
assert (facts["steps"], facts["format"]) == (0, 3) and "torch" not in sys.modules

sys.meta_path.insert(0, type("", (), {"find_spec": lambda _, name, *rest: sys.exit(7) if name == "torch" else None})())
# Presumed brief, a job that must train starts again and looks for a GPU, before it shows anything.
fallback.is_brief, material.LiveView = lambda request: True, None
make(sys.argv[1], "scattered", variation="scatter")
"""
    ran = subprocess.run([sys.executable, "-c", program, gravel_photo], cwd=tmp_path, capture_output=True, text=True)
    assert ran.returncode == 7, ran.stderr
    assert read_info(next((tmp_path / "first").glob("*.safetensors"))).thumbnail


def test_a_job_that_needs_the_network_trains_it_in_memory_and_says_so(model, tmp_path):
    pictures = []
    for _ in range(2):
        cache.clear()
        pictures.append(texcore.load(model, "cpu").generate(32, 32, detail=False, monitor=(monitor := Monitor())))
        assert any("no trained network" in note for note in monitor.notes)
    assert pictures[0].std() > 0.01 and np.array_equal(*pictures)
    for variation, says in ("scatter", True), ("remix", False):
        result = run(MaterialRequest(source=model, output=tmp_path / "out", size=32, variation=variation))
        assert any("no trained network" in note for note in result.notes) == says
    assert model.read_bytes() == FIXTURE.read_bytes()


def test_offline_the_error_names_the_remedies(model, tmp_path, monkeypatch):
    monkeypatch.setattr(pretrained, "cached_resnet", lambda: None)
    monkeypatch.setattr("huggingface_hub.constants.HF_HUB_OFFLINE", True)
    monkeypatch.setattr("huggingface_hub.hf_hub_download", None)
    with pytest.raises(DownloadError, match=r"Go online once.*remix or keep"):
        run(GenerateRequest(source=model, output=tmp_path / "tile.png", size=32, variation="scatter"))


def test_it_can_be_trained(model, tmp_path):
    assert run(TrainRequest(source=model, output=tmp_path / "trained.safetensors", steps=1)).steps == 1
    more = MaterialRequest(source=model, output=tmp_path / "out", size=32, variation="remix", train_more=True, steps=1)
    assert run(more).model == model and read_info(model).steps == 1
