"""What the pretend GPU is given of each job, as a table: `python -m tests.gpu.report [cuda|mps] [ROW ...]`."""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import torch
from PIL import Image
from skimage import data
from threadpoolctl import threadpool_limits

import texcore
from tests.gpu import pretend
from tests.gpu.pretend import card

STEPS = 41


def rows(folder):
    photo, frame, model = folder / "photo.png", folder / "frame.png", folder / "funnel.safetensors"
    Image.fromarray(data.gravel()).save(photo)
    Image.fromarray(np.asarray(data.coffee())).resize((1920, 1080)).save(frame)
    training = {"source": photo, "steps": STEPS}
    return {
        "train": {"task": "train", "output": model} | training,
        "material": {"task": "material", "source": model, "output": folder / "maps", "size": 1024},
        "remix": {"task": "material", "source": model, "output": folder / "maps", "size": 1024, "variation": "remix"},
        "stylize": {"task": "stylize", "style": "starry_night", "source": frame, "output": folder / "painted.png"},
        "train-style": {"task": "train-style", "output": folder / "style.safetensors"} | training,
        "mgan": {"task": "train", "network": "mgan", "output": folder / "mgan.safetensors"} | training,
        "mdan": {"task": "optimize", "method": "mdan", "size": 64, "output": folder / "tile.png"} | training,
        "gatys": {"task": "optimize", "size": 64, "output": folder / "tile.png"} | training,
    }


def run(request):
    """The processor time that was not the pretend GPU's, its counts, and its waits at each step of training."""
    waits = []
    monitor = texcore.Monitor(lambda progress: progress.stage == "Training" and waits.append(card.counts["waits"]))
    card.counts.clear()
    began = time.process_time()
    texcore.run(texcore.parse_request(request), monitor)
    counts = card.counts.copy()
    return time.process_time() - began - counts["seconds in here"] + counts["seconds on the CPU"], counts, waits


def quickest(request):
    """Of three warm runs. Training runs once."""
    runs = [run(request) for _ in range(1 if "steps" in request else 4)]
    return min(runs[-3:], key=lambda one: one[0])


def measure(request, alone):
    """`alone` is the job's processor time without a GPU, if that was measured."""
    on_host, counts, waits = quickest(request)
    return [
        f"{counts['on the GPU'] / max(1, counts['on the GPU'] + counts['on the CPU']):.0%}",
        f"{counts['seconds on the GPU'] / (counts['seconds on the GPU'] + on_host):.0%}",
        f"{on_host:.2f} s of {alone:.2f} s" if alone else "",
        f"{counts['uploads']} up, {counts['downloads']} down, {counts['bytes'] / 1e6:.0f} MB",
        str(counts["waits"]),
        f"{10 * (waits[-1] - waits[0]) / (len(waits) - 1):.1f}" if waits else "",
    ]


def main(kind="cuda", *names):
    torch.set_num_threads(1)
    titles = "Job", "PyTorch's arithmetic", "Processor time", "Left to the CPU", "Transfers", "Waits", "In ten steps"
    print(f"| {' | '.join(titles)} |\n{'|---' * len(titles)}|")
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        every = rows(Path(folder))
        texcore.run(texcore.parse_request(every["train"] | {"steps": 1, "device": "cpu"}))
        chosen = {name: every[name] for name in names or every}
        alone = {name: quickest(job | {"device": "cpu"})[0] for name, job in chosen.items() if "steps" not in job}
        with pretend.install(kind):
            for name, request in chosen.items():
                print(f"| {name} | {' | '.join(measure(request, alone.get(name)))} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
