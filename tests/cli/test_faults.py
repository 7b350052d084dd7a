"""A real `texcore` process on a disk or a network that fails it."""

import json
import shutil
import socket
import subprocess

import pytest

from tests.processes import texcore
from texcore.networks.model_info import read_info


def on_small_disk(folder, options):
    """A command prefix that mounts a tmpfs on `folder`, for that command alone."""
    folder.mkdir()
    prefix = ["unshare", "-rm", "sh", "-c", 'mount -t tmpfs -o "$1" tmpfs "$2" && shift 2 && exec "$@"', "sh"]
    prefix += [options, str(folder)]
    if not shutil.which("unshare") or subprocess.run([*prefix, "true"], capture_output=True, check=False).returncode:
        pytest.skip("needs Linux with user namespaces, to mount a small disk")
    return prefix


def error_of(process):
    assert process.returncode == 1 and "Traceback" not in process.stderr
    error = json.loads(process.stdout)["error"]
    assert process.stderr.splitlines()[-1] == f"Error: {error['message']}"
    return error


@pytest.mark.parametrize(("options", "cause"), [("size=64k", "full"), ("ro", "Read-only")])
def test_a_full_or_read_only_disk_is_found_before_training(gravel_photo, tmp_path, options, cause):
    prefix = on_small_disk(tmp_path / "disk", options)
    process = texcore("material", gravel_photo, "-o", tmp_path / "disk" / "out", "--steps", 1, "--json", prefix=prefix)
    error = error_of(process)
    assert error["code"] == "output" and cause in error["message"]
    assert "Training" not in process.stderr


def test_writing_that_fails_after_training_keeps_the_model_and_earlier_maps(gravel_photo, tmp_path):
    resource = pytest.importorskip("resource")
    command = ["material", gravel_photo, "-o", tmp_path, "--json", "--format", "exr"]
    maps = json.loads(texcore(*command, "--draft", "--size", 32).stdout)["variants"][0]["maps"]
    before = {path: (tmp_path / path).read_bytes() for path in maps.values()}

    def limit():  # Room for the model, but not for a large map.
        resource.setrlimit(resource.RLIMIT_FSIZE, (1_500_000, 1_500_000))

    process = texcore(*command, "--steps", 1, "--size", 1024, "--variation", "scatter", preexec_fn=limit)
    assert error_of(process)["code"] == "output"
    assert read_info(tmp_path / "gravel.safetensors").steps == 1
    assert {path: (tmp_path / path).read_bytes() for path in before} == before
    assert not list(tmp_path.rglob(".texcore-partial-*"))


def test_a_first_run_without_network_says_so_and_a_draft_still_works(gravel_photo, tmp_path):
    with socket.socket() as closed:  # Bound, so that the port stays ours, but not listening.
        closed.bind(("127.0.0.1", 0))
        env = {
            "HF_HOME": str(tmp_path / "cache"),
            "HF_HUB_CACHE": str(tmp_path / "cache" / "hub"),
            "HF_ENDPOINT": f"http://127.0.0.1:{closed.getsockname()[1]}",
            "no_proxy": "127.0.0.1",
        }
        process = texcore("train", gravel_photo, "-o", tmp_path / "m.safetensors", "--steps", 1, "--json", env=env)
        doctor = texcore("doctor", "--json", env=env)
    error = error_of(process)
    assert error["code"] == "download" and "online" in error["message"]
    assert not (tmp_path / "m.safetensors").exists()
    result = json.loads(doctor.stdout)
    assert doctor.returncode == 0 and "not cached" in " ".join(result["notes"])
    assert "Draft material" in [check["name"] for check in result["checks"] if check["passed"]]
