"""What a new process loads, measures and says before its first result."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import texcore
from texcore.jobs.brief import is_brief
from texcore.jobs.inputs.examples import survey_sources
from texcore.jobs.requests import MapsRequest, MaterialRequest, TrainRequest
from texcore.progress import COMPILING, Monitor
from texcore.synthesis.analysis.order import Order
from texcore.synthesis.analysis.spectrum import PowerSpectrum

FIXTURES = Path(__file__).parents[1] / "fixtures"
JOBS = """
import json, sys, texcore
for request in json.loads(sys.argv[1]):
    stages = set()
    texcore.run(texcore.parse_request(request), texcore.Monitor(lambda progress: stages.add(progress.stage)))
    print(json.dumps({"torch": "torch" in sys.modules, "stages": list(stages)}))
"""


def in_a_new_process(*requests, **variables):
    command = [sys.executable, "-c", JOBS, json.dumps(requests, default=str)]
    ran = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)
    assert not ran.returncode, ran.stderr
    return [json.loads(line) for line in ran.stdout.splitlines()]


def test_short_jobs_never_load_pytorch_and_draw_what_a_warm_process_does(gravel_photo, tmp_path):
    def jobs(folder):
        material = {"task": "material", "size": 96, "output": folder}
        return [
            material | {"source": gravel_photo, "name": "remix", "draft": True, "variation": "remix"},
            material | {"source": gravel_photo, "name": "scatter", "draft": True, "variation": "scatter"},
            material | {"source": FIXTURES / "format-2.safetensors", "name": "mix", "variation": "scatter"},
            {"task": "generate", "source": FIXTURES / "format-1.safetensors", "size": 96, "output": folder / "a.png"},
            {"task": "maps", "source": gravel_photo, "output": folder},
        ]

    plain = jobs(tmp_path / "plain")[3] | {"detail": False}
    assert [job["torch"] for job in in_a_new_process(*jobs(tmp_path / "cold"), plain, OMP_NUM_THREADS="2")] == [
        False
    ] * 5 + [True]
    for request in jobs(tmp_path / "warm"):
        texcore.run(texcore.parse_request(request | {"device": "cpu"}))
    files = [path.relative_to(tmp_path / "warm") for path in (tmp_path / "warm").rglob("*.png")]
    assert len(files) > 20
    assert [f for f in files if (tmp_path / "warm" / f).read_bytes() != (tmp_path / "cold" / f).read_bytes()] == []


def test_pytorch_may_load_while_the_relief_is_being_read(gravel_photo, tmp_path):
    job = {"task": "material", "output": tmp_path, "size": 64, "draft": True}
    Image.open(gravel_photo).resize((1024, 1024)).save(tmp_path / "slow.bmp")
    job |= {"source": tmp_path / "slow.bmp", "variation": "invent", "device": "cpu"}
    assert in_a_new_process(job, OMP_NUM_THREADS="2")[0]["torch"]


@pytest.mark.parametrize(
    "change",
    [{"draft": False, "seconds": 30}, {"size": 4096}, {"seeds": "1-9"}, {"variation": "invent"}, {"sketch": "a.png"}],
)
def test_a_long_job_still_looks_for_a_gpu(gravel_photo, change):
    usual = {"source": gravel_photo, "output": "out", "draft": True}
    assert is_brief(MaterialRequest.checked(**usual)) and not is_brief(MaterialRequest.checked(**usual | change))


def test_a_file_that_is_no_picture_is_left_to_the_job():
    assert not is_brief(MapsRequest.checked(source=__file__, output="out"))


def test_a_model_is_not_analysed_again(gravel_photo, tmp_path, monkeypatch):
    request = TrainRequest.checked(source=gravel_photo, mix=gravel_photo, output=tmp_path / "m.safetensors", steps=1)
    texcore.run(request)
    measured = [(survey.wavelengths, survey.order) for survey in survey_sources(request, Monitor())]
    monkeypatch.delattr(PowerSpectrum, "of")
    monkeypatch.delattr(Order, "of")
    texture = texcore.load(request.output)
    assert [(survey.wavelengths, survey.order) for survey in texture.surveys] == measured
    assert np.isfinite(texture.generate(64, 64)).all()


def test_the_compiler_is_announced_once(tmp_path):
    job = {"task": "generate", "size": 64, "detail": False, "output": tmp_path / "a.png", "device": "cpu"}
    job["source"] = shutil.copy(FIXTURES / "format-1.safetensors", tmp_path)
    runs = [in_a_new_process(job, NUMBA_CACHE_DIR=str(tmp_path / "cache"))[0] for _ in range(2)]
    assert [COMPILING in run["stages"] for run in runs] == [True, False]
