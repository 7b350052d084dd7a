"""The time of the three commonest jobs, in a form that users can compare."""

import time
from collections.abc import Callable
from pathlib import Path

from safetensors.torch import save_file

from texcore.compute.device import choose_device
from texcore.images.write import write_image
from texcore.jobs.requests import MaterialRequest, StylizeRequest, TrainRequest
from texcore.jobs.tasks import material, stylize, train
from texcore.jobs.tasks.checks.products import STYLE, clouds
from texcore.progress import Monitor
from texcore.training.methods.gram_networks import FUNNEL_PLANS

TRAINING_SECONDS, TILE, FRAME = 5.0, (1024, 1024), (1920, 1080)


def _warm(job: Callable[[int], object]) -> str:
    job(0)
    began = time.perf_counter()
    job(1)
    return f"{time.perf_counter() - began:.2f} s"


def timings(folder: Path, device: str, monitor: Monitor) -> dict[str, str]:
    """Training has a descriptor with random weights, which costs what the real one does."""
    from torchvision.models import resnet18

    names = ("photo.png", "frame.png", "resnet.safetensors", "model.safetensors")
    photo, frame, weights, model = (folder / name for name in names)
    write_image(photo, clouds(512, 512))
    write_image(frame, clouds(*FRAME))
    save_file(resnet18().state_dict(), weights)
    silent, plan = Monitor(should_cancel=monitor.should_cancel), FUNNEL_PLANS["default"].sized(choose_device(device))
    training = TrainRequest(
        source=photo, output=model, descriptor=str(weights), seconds=TRAINING_SECONDS, device=device
    )
    train.run(training.model_copy(update={"steps": 2}), silent)
    trained = train.run(training, silent)
    tile = MaterialRequest(source=model, output=folder, size=TILE, device=device)
    painting = StylizeRequest(style=STYLE, source=frame, output=folder / "painted.png", device=device)
    return {
        "Training": f"{trained.steps / trained.seconds:.1f} steps/s of {plan.batch}×{plan.side}²",
        f"Material, {TILE[0]}²": _warm(lambda seed: material.run(tile.model_copy(update={"seeds": [seed]}), silent)),
        f"Painted frame, {FRAME[1]}p": _warm(
            lambda seed: stylize.run(painting.model_copy(update={"seed": seed}), silent)
        ),
    }
