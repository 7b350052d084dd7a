"""The trained weights that come with the package."""

from functools import cache
from pathlib import Path

import torch
from safetensors import SafetensorError
from safetensors.torch import load
from torch import nn
from torch.nn.utils.fusion import fuse_conv_bn_eval

from texcore.errors import ModelError
from texcore.networks.device import place
from texcore.networks.maps.network import MapsNet
from texcore.networks.maps.sun import SunNet

WEIGHTS = Path(__file__).parents[2] / "weights" / "maps.safetensors"


class MapNetworks(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.maps, self.sun = MapsNet(), SunNet()


@cache
def load_networks(device: torch.device, weights: Path = WEIGHTS) -> MapNetworks:
    # Building them draws random numbers, which must not move a seeded training run.
    with torch.random.fork_rng(devices=[]):
        networks = MapNetworks().eval()
    try:
        networks.load_state_dict(load(weights.read_bytes()))
    except (OSError, RuntimeError, SafetensorError) as error:
        raise ModelError(
            f"The maps network {weights} is missing or damaged. Install texcore again, or derive from brightness."
        ) from error
    for layers in [module for module in networks.maps.modules() if isinstance(module, nn.Sequential)]:
        conv, norm = layers[0], layers[1]
        if isinstance(conv, nn.Conv2d) and isinstance(norm, nn.BatchNorm2d):
            layers[0], layers[1] = fuse_conv_bn_eval(conv, norm), nn.Identity()
    return place(networks.requires_grad_(False), device)
