"""What the manual says that each job makes, looked for on the disk."""

import json
import os
from pathlib import Path

import OpenImageIO as oiio

from tests.docs.caps import JOURNAL
from texcore.networks.model_info import read_info

MAPS = {"basecolor", "normal", "height", "roughness", "ao"}


def _size(path):
    spec = oiio.ImageBuf(str(path)).spec()
    assert spec.width, f"{path} is no picture"
    return [spec.width, spec.height]


def _maps(result, folder, size, least=MAPS):
    assert result["maps"].keys() >= least
    assert {Path(path).parent for path in result["maps"].values()} == {folder}
    return dict.fromkeys(result["maps"].values(), size)


def _material(request, result):
    output, name = Path(request["output"]), result["name"]
    assert [variant["seed"] for variant in result["variants"]] == request["seeds"]
    files = {}
    for variant in result["variants"]:
        files |= _maps(variant, output / f"{name}_{variant['seed']}", request["size"])
    if len(request["seeds"]) > 1:
        files[output / f"{name}_variants.png"] = None
    if request["draft"]:
        assert result["model"] is None
    elif not request["source"].endswith(".safetensors"):
        files[request["model"] or output / f"{name}.safetensors"] = "texture"
    return files


def _stylize(request, result):
    source, output = Path(request["source"]), Path(request["output"])
    if not source.is_dir():
        return {output: _size(source)}
    return {output / f"{frame.stem}.png": _size(frame) for frame in source.glob("[!.]*.*")}


def _optimize(request, result):
    kept = {request["discriminator"]: "discriminator"} if request["discriminator"] else {}
    return {request["output"]: request["size"]} | kept


def _inspect(request, result):
    assert result["facts"]
    return {request["srgb"]: None} if request["srgb"] else {}


def _doctor(request, result):
    assert result["checks"] and all(check["passed"] for check in result["checks"])
    return {}


_PROMISED = {
    "material": _material,
    "maps": lambda request, result: _maps(result, Path(request["output"]), _size(request["source"])),
    "scan": lambda request, result: _maps(result, Path(request["output"]), result["size"]),
    "prepare": lambda request, result: {request["output"]: result["size"]},
    "train": lambda request, result: {request["output"]: "texture"},
    "train-style": lambda request, result: {request["output"]: "style"},
    "generate": lambda request, result: {request["output"]: request["size"]},
    "stylize": _stylize,
    "optimize": _optimize,
    "export": lambda request, result: _maps(result, Path(request["output"]), result["size"], {"basecolor", "normal"}),
    "inspect": _inspect,
    "doctor": _doctor,
}
"""Task -> its files, each with a picture's size, a model's kind or None."""


def checked_jobs():
    """The jobs that any process has finished since the last call, once their files have been found."""
    journal = Path(os.environ[JOURNAL])
    jobs = [json.loads(line) for line in journal.read_text(encoding="utf-8").splitlines()]
    journal.write_text("")
    for job in jobs:
        for file, expected in _PROMISED[job["request"]["task"]](job["request"], job["result"]).items():
            assert Path(file).stat().st_mtime >= job["began"], f"{file} is left from an earlier command"
            if expected:
                assert (read_info(Path(file)).kind if isinstance(expected, str) else _size(file)) == expected, file
    return jobs
