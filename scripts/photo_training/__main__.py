"""Train the network that finds what is wrong with a photo, and write its weights for the package."""

import argparse
from pathlib import Path

import numpy as np
import torch

from scripts.maps_training.sets import entries
from scripts.photo_training.lessons import Teacher
from scripts.photo_training.loop import backbone_weights, train
from scripts.photo_training.rendered import read_lightings
from scripts.photo_training.surfaces import make_bank
from scripts.photo_training.things import Things
from texcore.files import replacing
from texcore.networks.photo import WEIGHTS, PhotoNetwork
from texcore.networks.trainable import Trainable, save_weights


def teacher_for(sets: Path, things: Path, run: Path) -> Teacher:
    """The bank of surfaces takes minutes to make, so it is kept in the run's folder."""
    if not (bank := run / "bank.npy").exists():
        with replacing(bank) as partial, partial.open("wb") as file:
            np.save(file, make_bank([entry.folder for entry in entries(sets, "training")]))
    return Teacher(np.load(bank), Things(things), read_lightings(run / "cycles"), seed=0)


def export(run: Path, weights: Path) -> None:
    parts = {"backbone": backbone_weights(), "unet": torch.load(run / "run.pt", weights_only=True)["average"]}
    network = Trainable(PhotoNetwork())
    network.load_state_dict({f"{part}.{name}": value for part in parts for name, value in parts[part].items()})
    save_weights(weights, network)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m scripts.photo_training", description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    learn = commands.add_parser("train", help="train the network, or resume")
    write = commands.add_parser("export", help="write its weights")
    learn.add_argument("sets", type=Path, help="a folder of material sets, with index.csv")
    learn.add_argument("things", type=Path, help="a folder of photos of things and scenes, and of cut-outs")
    for command in (learn, write):
        command.add_argument("run", type=Path, help="the folder of the checkpoint, with Cycles' renders in cycles/")
    learn.add_argument("--minutes", type=float, required=True, help="the time for what is left of the schedule")
    learn.add_argument("--restart-at", type=float, help="go back to this share of the schedule, such as 0.4")
    write.add_argument("-o", "--output", type=Path, default=WEIGHTS)
    given = parser.parse_args()
    if given.command == "train":
        train(teacher_for(given.sets, given.things, given.run), given.run / "run.pt", given.minutes, given.restart_at)
    else:
        export(given.run, given.output)


if __name__ == "__main__":
    main()
