"""Train the funnel that every new one starts from, on many materials at once, and write it for the package.

The run is saved as it goes, and the same command resumes it.
"""

import argparse
from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

import numpy as np
import torch
from PIL import Image
from safetensors.torch import save

from scripts.maps_training.sets import entries
from texcore.files import write_bytes
from texcore.networks.device import place
from texcore.networks.funnel import is_inner
from texcore.networks.funnel_family import FunnelFamily
from texcore.networks.pretrained import load_descriptor
from texcore.progress import Monitor
from texcore.training.loop.checkpoint import Checkpoint
from texcore.training.loop.steps import Budget, Run, train
from texcore.training.methods.funnel import PLANS
from texcore.training.recipes.texture import Lesson, TextureRecipe
from texcore.training.signature import signature

WEIGHTS = Path("texcore/weights/start.safetensors")
_MEMBERS, _SIDE = 48, 256
_PLAN = replace(PLANS["default"], side=96, rate=0.02, muon=0.02, averaging=0.0, grows=False)


def _pictures(sets: Path, without: Collection[str]) -> list[np.ndarray]:
    """One of each of the maps network's training groups, but for those with an asset in `without`, or next to flat."""
    found = entries(sets, "training")
    barred = {entry.group for entry in found if entry.folder.name in without}
    pictures = []
    for entry in {entry.group: entry for entry in found if entry.group not in barred}.values():
        with Image.open(entry.folder / "color.jpg") as image:
            small = image.convert("RGB").resize((_SIDE, _SIDE), Image.Resampling.LANCZOS)
        pictures.append(np.asarray(small, np.float32) / 255)
    return [picture for picture in pictures if picture.mean(2).std() > 0.025]


def _typical(pictures: list[np.ndarray], count: int) -> list[np.ndarray]:
    """Each in turn is the one that most shortens the distance from all pictures to their nearest chosen one."""
    signatures = np.stack([signature(picture) for picture in pictures])
    apart = np.linalg.norm(signatures[:, None] - signatures, axis=2)
    nearest, chosen = apart.max(1), []
    for _ in range(min(count, len(pictures))):
        chosen.append(int(np.minimum(apart, nearest).sum(1).argmin()))
        nearest = np.minimum(nearest, apart[chosen[-1]])
    return [pictures[index] for index in chosen]


def _write(family: FunnelFamily, pictures: list[np.ndarray], path: Path) -> None:
    """A shared weight is stored once, and the others with a row for each member."""
    members = [dict(member.named_parameters()) for member in family.members()]
    tensors = {
        name: (first if is_inner(name) else torch.stack([member[name] for member in members])).detach().half()
        for name, first in members[0].items()
    }
    tensors["signatures"] = torch.from_numpy(np.stack([signature(picture) for picture in pictures]))
    write_bytes(path, save({name: value.contiguous() for name, value in tensors.items()}))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m scripts.texture_start", description=__doc__)
    parser.add_argument("sets", type=Path, help="a folder of material sets, with index.csv")
    parser.add_argument("-o", "--output", type=Path, default=WEIGHTS)
    parser.add_argument("--steps", type=int, default=20_000)
    parser.add_argument("--without", nargs="*", default=[], metavar="ASSET", help="keep these and their groups out")
    given, cpu = parser.parse_args(), torch.device("cpu")
    torch.manual_seed(0)
    torch.set_flush_denormal(True)
    pictures = _typical(_pictures(given.sets, given.without), _MEMBERS)
    family = FunnelFamily([{}] * len(pictures))
    for member, picture in zip(family.members(), pictures, strict=True):
        member.fit_colours(torch.from_numpy(picture.reshape(-1, 3)))
    lessons = [Lesson(picture) for picture in pictures]
    recipe = TextureRecipe(place(family, cpu), load_descriptor("resnet18", cpu), _PLAN, *lessons[0], others=lessons[1:])
    checkpoint, losses = Checkpoint(given.output, b"".join(picture.tobytes() for picture in pictures)), []

    def tend(run: Run) -> None:
        losses.append(run.loss)
        if run.steps % (10 * len(pictures)) == 0:
            checkpoint.save(recipe, run)
            _write(family, pictures, given.output)
            print(f"step {run.steps}, {run.seconds / 60:.1f} minutes: loss {np.mean(losses):.3f}", flush=True)
            losses.clear()

    train(recipe, Budget(0, given.steps), Monitor(), run=checkpoint.resume(recipe), after_step=tend)
    _write(family, pictures, given.output)
    checkpoint.remove()


if __name__ == "__main__":
    main()
