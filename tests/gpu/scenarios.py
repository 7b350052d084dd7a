"""Jobs on the pretend GPU. `python -m tests.gpu.scenarios KIND FOLDER [NAME ...]` prints a line of JSON for each."""

import itertools
import json
import sys
import traceback
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch
from PIL import Image
from skimage import data

import texcore
from tests.gpu import pretend
from tests.gpu.pretend import aten, card
from tests.stylization.renders import write_drawn
from texcore.compute import gpus
from texcore.jobs.requests import REQUESTS
from texcore.jobs.tasks import doctor
from texcore.methods import METHODS, names_for
from texcore.networks.model_info import read_info
from texcore.training.methods import mgan
from texcore.training.recipes.texture import Plan

SMALL = {"size": 48, "stroke_size": 8, "style_size": 64, "steps": 2, "layers": "relu1_1,relu3_1"}


def make_inputs(folder):
    Image.fromarray(data.gravel()[:96, :96]).save(folder / "photo.png")
    Image.fromarray(np.tile(data.brick()[:24, :24], (4, 4))).save(folder / "wall.png")
    for name in ("shot", "keys"):
        (folder / name).mkdir()
    Image.fromarray(data.coffee()[:64, :96]).save(folder / "keys" / "0.png")
    for frame in range(2):
        Image.fromarray(data.astronaut()[:256:4, frame * 4 :: 4][:, :96]).save(folder / "shot" / f"{frame}.png")
        write_drawn(folder / "render" / f"{frame}.exr", frame, disc=3)


def jobs(folder):
    """Name -> request. Every task and every method is here, since both are read from their tables."""

    def job(task, source="photo.png", output="out.png", **values):
        every = SMALL | {"source": folder / source, "output": folder / output}
        return {"task": task} | {k: v for k, v in every.items() if k in REQUESTS[task].model_fields} | values

    found = {}
    for name in names_for("texture"):
        found[f"train {name}"] = job("train", output=f"{name}.safetensors", network=name)
        found[f"generate {name}"] = job("generate", f"{name}.safetensors", detail=False)
    for name in names_for("style"):
        found[f"train-style {name}"] = job("train-style", output=f"style-{name}.safetensors", network=name)
        found[f"stylize {name}"] = job("stylize", style=str(folder / f"style-{name}.safetensors"))
    for name in names_for("picture"):
        found[f"optimize {name}"] = job("optimize", method=name, content=folder / "wall.png")
    found["material of a wall"] = job("material", "wall.png", "wall")
    found["material from a model"] = job("material", "funnel.safetensors", "again")
    found["invented"] = job("material", "funnel.safetensors", "invented", variation="invent")
    found["sketched mix"] = job("material", output="mixed", mix=folder / "wall.png", sketch=folder / "photo.png")
    found["draft"] = job("material", output="draft", draft=True, variation="scatter")
    found["shot"] = job("stylize", "shot", "painted", style="starry_night")
    found["render"] = job("stylize", "render", "painted render", style="starry_night", keep_colours=True, wrap=True)
    found["keyframes"] = job("stylize", "shot", "carried", style=str(folder / "keys"))
    for task, kind in REQUESTS.items():
        if "device" in kind.model_fields and task not in {request["task"] for request in found.values()}:
            found[task] = job(task, output=task)
    assert set(METHODS) <= {name.split()[-1] for name in found}
    return found


def run(request, monitor=None):
    card.counts.clear()
    result = texcore.run(texcore.parse_request(request), monitor)
    failed = [f"{check.name}: {check.detail}" for check in getattr(result, "checks", []) if not check.passed]
    return {"notes": result.notes, "failed": failed, "counts": dict(card.counts), "steps": getattr(result, "steps", 0)}


def waits_in_training(folder):
    """For each job: the waits between the first report and the last, and the steps."""
    found, others = {}, ("train-style stylenet", "train mgan", "optimize gatys", "optimize mdan")
    for name in ("train funnel", *(others if card.kind == "cuda" else ())):  # On MPS every upload waits.
        seen = []

        def note(progress, seen=seen):
            seen.extend([card.counts["waits"]] * (progress.stage == "Training"))

        run(jobs(folder)[name] | {"steps": 11 if name in others else 21, "layers": "relu1_1"}, texcore.Monitor(note))
        found[name] = seen[-1] - seen[0], len(seen) - 1
    return {"jobs": found}


def short_of_memory(folder):
    """The card says that it has room, and then takes no more than one sample of 128²."""

    def fault(op, tensors):
        if op is aten.convolution.default and len(tensors[0]) * tensors[0].shape[-1] > 150 and torch.is_grad_enabled():
            raise torch.OutOfMemoryError("CUDA out of memory.")

    card.free, card.fault = 2**34, fault
    return run(jobs(folder)["train funnel"] | {"layers": "relu1_1"})


def failing_in(request, stage, reports, lost):
    """The card fails after so many reports of `stage`. If it is `lost`, nothing more can be read from it."""
    seen, steps = itertools.count(1), []

    def fault(op, tensors):
        if lost or op is aten.convolution.default:
            raise RuntimeError("CUDA error: unspecified launch failure")

    def on_progress(progress):
        steps.extend([progress.fraction] * (progress.stage == "Training"))
        if progress.stage == stage and next(seen) == reports:
            card.fault = fault

    return run(request, texcore.Monitor(on_progress)) | {"reports": len(steps)}


def failing_in_training(folder):
    return failing_in(jobs(folder)["train funnel"] | {"steps": 3}, "Training", 2, lost=False)


def failing_in_optimising(folder):
    return failing_in(jobs(folder)["optimize mdan"] | {"steps": 3}, "Training", 2, lost=False)


def lost_after_training(folder):
    """Training further in place is the case in which a second try could train twice."""
    model = folder / "funnel.safetensors"
    before, more = read_info(model).steps, {"train_more": True, "detail": False, "seeds": "1-2"}
    found = failing_in(jobs(folder)["material from a model"] | more, "Making the material", 1, lost=True)
    return found | {"steps": read_info(model).steps - before}


def without_kernels(folder):
    def fault(op, tensors):
        raise RuntimeError("CUDA error: no kernel image is available for execution on the device")

    card.fault = fault
    return run(jobs(folder)["generate funnel"])


def failing_a_check(folder):
    def fault(op, tensors):
        if op.overloadpacket is aten.sort:  # Only training sorts.
            raise RuntimeError("CUDA error: an illegal memory access")

    card.fault = fault
    tests, doctor._tests = doctor._tests, lambda *arguments: {"Training": tests(*arguments)["Training"]}
    found = {"doctor": run({"task": "doctor"}), "next job": run(jobs(folder)["generate funnel"])}
    card.fault = lambda op, tensors: None
    doctor._tests = lambda *arguments: {"Training": lambda: (True, "")}  # The real one passes in the doctor job.
    run({"task": "doctor"})
    doctor._tests = tests
    return found | {"after passing": run(jobs(folder)["generate funnel"])}


def mistakes(folder):
    """What the pretend GPU is there to catch."""
    here = torch.ones(2, 4, 3, 3, device=gpus.named(card.kind))
    _ = here + torch.ones(3), here.double(), torch.cummax(here, 0), torch.linalg.eig(here)
    torch.nn.functional.batch_norm(here.contiguous(memory_format=torch.channels_last), None, None, training=True)
    return {}


STORIES = (waits_in_training, mistakes)
FAULTS = (
    short_of_memory,
    failing_in_training,
    failing_in_optimising,
    lost_after_training,
    without_kernels,
    failing_a_check,
)


def main(kind, folder, *names):
    make_inputs(folder := Path(folder))
    scenarios = {name: lambda folder, request=request: run(request) for name, request in jobs(folder).items()}
    scenarios |= {each.__name__: each for each in (*STORIES, *(FAULTS if kind == "cuda" else ()))}
    sized, plan = Plan.sized, mgan._plan
    mgan._plan = lambda *arguments, **more: replace(plan(*arguments, **more), side=32, pair_side=40)
    Plan.sized = lambda plan, device: sized(replace(plan, side=64), device)  # To be quick.
    with pretend.install(kind):
        for name in names or scenarios:
            card.free, card.fault, card.refused = 2**28, lambda op, tensors: None, set()
            gpus.fault.cache_clear()
            try:
                found = scenarios[name](folder)
            except Exception:
                found = {"error": traceback.format_exc()}
            print(json.dumps({"name": name, "refused": sorted(card.refused)} | found), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
