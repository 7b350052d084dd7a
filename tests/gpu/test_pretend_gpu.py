"""Every job and method on a pretend GPU, as CUDA and with MPS's limits. It proves placement, and nothing of speed."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from huggingface_hub import constants

from tests.gpu.scenarios import jobs

KINDS = pytest.mark.parametrize("kind", ["cuda", "mps"])


@pytest.fixture(scope="module")
def outcome(tmp_path_factory):
    found, errors = {}, {}

    def of(kind, name, may_refuse=False):
        if kind not in found:
            folder = tmp_path_factory.mktemp(kind)
            env = os.environ | {"XDG_CACHE_HOME": str(folder / "cache"), "HF_HUB_CACHE": constants.HF_HUB_CACHE}
            command = [sys.executable, "-m", "tests.gpu.scenarios", kind, folder]
            ran = subprocess.run(command, env=env, cwd=Path(__file__).parents[2], capture_output=True, text=True)
            found[kind] = {line["name"]: line for line in map(json.loads, ran.stdout.splitlines())}
            errors[kind] = ran.stderr[-3000:]
        assert name in found[kind], errors[kind]
        one = found[kind][name]
        assert "error" not in one, one["error"]
        assert may_refuse or not one["refused"]
        return one

    return of


def said(outcome, words):
    return any(words in note for note in outcome["notes"])


@KINDS
@pytest.mark.parametrize("name", jobs(Path()))
def test_a_job_runs_with_every_tensor_in_its_place(outcome, kind, name):
    found = outcome(kind, name)
    assert not found["failed"] and not said(found, "GPU")
    assert found["counts"]["on the GPU"] > 0


@pytest.mark.parametrize("name", ["material from a model", "draft", "shot", "render", "keyframes"])
def test_the_gpu_gets_nine_tenths_of_pytorchs_arithmetic(outcome, name):
    counts = outcome("cuda", name)["counts"]
    assert counts["on the GPU"] > 9 * counts.get("on the CPU", 0)


@pytest.mark.parametrize(
    ("kind", "caught"), [("cuda", []), ("mps", ["float64", "lacks aten.linalg_eig", "batch_norm"])]
)
def test_it_catches_what_a_real_one_would(outcome, kind, caught):
    refused = " ".join(outcome(kind, "mistakes", may_refuse=True)["refused"])
    assert all(words in refused for words in ("on the GPU and on the CPU", *caught))


@KINDS
def test_training_waits_at_most_once_in_ten_steps(outcome, kind):
    found = outcome(kind, "waits_in_training")["jobs"]
    assert found["train funnel"][0] > 0 and all(waits <= steps / 10 for waits, steps in found.values()), found


def test_training_takes_larger_steps_and_shrinks_them_when_memory_runs_out(outcome):
    found = outcome("cuda", "short_of_memory")
    assert said(found, "batches of 2 at 256×256") and said(found, "batches of 1 at 128×128")
    assert found["steps"] == 2 and not said(found, "CPU")


@pytest.mark.parametrize("name", ["failing_in_training", "failing_in_optimising"])
def test_the_cpu_goes_on_from_the_step_at_which_the_gpu_failed(outcome, name):
    found = outcome("cuda", name)
    assert said(found, "unspecified launch failure), so the job went on with the CPU") and found["reports"] == 3


def test_a_gpu_that_is_lost_after_training_costs_no_second_training(outcome):
    found = outcome("cuda", "lost_after_training")
    assert said(found, "went on with the CPU") and found["steps"] == found["reports"] == 2


def test_auto_passes_over_a_card_that_the_build_has_no_kernels_for(outcome):
    assert said(outcome("cuda", "without_kernels"), "The GPU is not used: CUDA error: no kernel image")


def test_a_card_that_fails_doctor_is_left_out_until_it_passes(outcome):
    found = outcome("cuda", "failing_a_check")
    assert "Training" in [line.partition(":")[0] for line in found["doctor"]["failed"]]
    assert said(found["next job"], "failed these checks") and "on the GPU" not in found["next job"]["counts"]
    assert found["after passing"]["counts"]["on the GPU"] > 0
