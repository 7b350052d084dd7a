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
        "stylize": {"task": "stylize", "style": "starry_night", "source": frame, "output": folder / "painted.png"},
        "train-style": {"task": "train-style", "output": folder / "style.safetensors"} | training,
        "mgan": {"task": "train", "network": "mgan", "output": folder / "mgan.safetensors"} | training,
        "mdan": {"task": "optimize", "method": "mdan", "size": 64, "output": folder / "tile.png"} | training,
        "gatys": {"task": "optimize", "size": 64, "output": folder / "tile.png"} | training,
    }


def measure(request):
    waits = []
    monitor = texcore.Monitor(lambda progress: progress.stage == "Training" and waits.append(card.counts["waits"]))
    if "steps" not in request:
        texcore.run(texcore.parse_request(request))
    card.counts.clear()
    began = time.process_time()
    texcore.run(texcore.parse_request(request), monitor)
    counts = card.counts
    on_host = time.process_time() - began - counts["seconds in here"] + counts["seconds on the CPU"]
    return [
        f"{counts['on the GPU'] / max(1, counts['on the GPU'] + counts['on the CPU']):.0%}",
        f"{counts['seconds on the GPU'] / (counts['seconds on the GPU'] + on_host):.0%}",
        f"{counts['uploads']} up, {counts['downloads']} down, {counts['bytes'] / 1e6:.0f} MB",
        str(counts["waits"]),
        f"{10 * (waits[-1] - waits[0]) / (len(waits) - 1):.1f}" if waits else "",
    ]


def main(kind="cuda", *names):
    torch.set_num_threads(1)
    print(
        "| Job | PyTorch's arithmetic | Processor time | Transfers | Waits | Waits in ten steps |\n" + "|---" * 6 + "|"
    )
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1), pretend.install(kind):
        for name, request in rows(Path(folder)).items():
            if name in names or not names or (name == "train" and "material" in names):
                print(f"| {name} | {' | '.join(measure(request))} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
