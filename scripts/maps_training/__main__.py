"""Train the networks that give a photo its maps, and write their weights for the package."""

import argparse
from pathlib import Path

import torch
from safetensors.torch import save

from scripts.maps_training.loop import train
from scripts.maps_training.samples import Samples
from scripts.maps_training.sets import entries
from scripts.maps_training.sun import sun_samples, train_sun
from texcore.files import replacing, write_bytes
from texcore.networks.maps.windows import WEIGHTS


def export(run: Path, weights: Path) -> None:
    """The convolutions, which are nearly all of the size, are stored in half precision."""
    maps, sun = (torch.load(run / name, weights_only=True) for name in ("run.pt", "sun.pt"))
    tensors = {f"maps.{key}": value.half() if value.ndim == 4 else value for key, value in maps["average"].items()}
    tensors |= {f"sun.{key}": value for key, value in sun.items()}
    write_bytes(weights, save({key: value.contiguous() for key, value in tensors.items()}))


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m scripts.maps_training", description=__doc__)
    commands = parser.add_subparsers(dest="command", required=True)
    sun = commands.add_parser("sun", help="train the network that finds the sun")
    maps = commands.add_parser("maps", help="train the maps network, or resume")
    write = commands.add_parser("export", help="write the weights of both")
    for command in (sun, maps):
        command.add_argument("sets", type=Path, help="a folder of material sets, with index.csv")
    for command in (sun, maps, write):
        command.add_argument("run", type=Path, help="the folder of the checkpoints")
    sun.add_argument("--samples", type=int, default=10_000)
    maps.add_argument("--minutes", type=float, required=True, help="the time for what is left of the schedule")
    maps.add_argument("--restart-at", type=float, help="go back to this share of the schedule, such as 0.4")
    write.add_argument("-o", "--output", type=Path, default=WEIGHTS)
    given = parser.parse_args()
    if given.command == "sun":
        network = train_sun(sun_samples(Samples(entries(given.sets, "training"), seed=1), given.samples))
        with replacing(given.run / "sun.pt") as partial:
            torch.save(network.state_dict(), partial)
    elif given.command == "maps":
        train(given.sets, given.run / "run.pt", given.minutes, given.restart_at)
    else:
        export(given.run, given.output)


if __name__ == "__main__":
    main()
