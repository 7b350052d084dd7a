"""The maps networks as they were trained, for a GPU."""

from functools import cache

import torch
from torch import Tensor, nn
from torch.nn.utils.fusion import fuse_conv_bn_eval

from texcore.compute.arrays import Array
from texcore.compute.device import place, to_tensor
from texcore.networks.maps.network import MapsNet
from texcore.networks.maps.sun import Moments, SunNet, moments_of
from texcore.networks.maps.tone import tone_of
from texcore.networks.maps.weights import read_weights


class MapNetworks(nn.Module):
    def __init__(self) -> None:
        super().__init__()
        self.maps, self.sun = MapsNet(), SunNet()


def _loaded() -> MapNetworks:
    # Building them draws random numbers, which must not move a seeded training run.
    with torch.random.fork_rng(devices=[]):
        networks = MapNetworks().eval()
    networks.load_state_dict({name: torch.from_numpy(value) for name, value in read_weights().items()})
    for layers in [module for module in networks.maps.modules() if isinstance(module, nn.Sequential)]:
        conv, norm = layers[0], layers[1]
        if isinstance(conv, nn.Conv2d) and isinstance(norm, nn.BatchNorm2d):
            layers[0], layers[1] = fuse_conv_bn_eval(conv, norm), nn.Identity()
    return networks.requires_grad_(False)


class TorchReader:
    """A `texcore.networks.maps.windows.Reader`."""

    def __init__(self, device: torch.device) -> None:
        self.device, self.networks = device, place(_loaded(), device)

    def _batch(self, samples: list[Array]) -> Tensor:
        return torch.cat([to_tensor(sample, self.device) for sample in samples])

    def tone(self, samples: list[Array]) -> Tensor:
        return tone_of(self._batch(samples)).mean(0)

    def sun(self, samples: list[Array]) -> Tensor:
        if not samples:
            return torch.zeros(2, device=self.device)
        parts = moments_of(self._batch(samples).contiguous())
        return self.networks.sun(Moments(*(part.mean(0, keepdim=True) for part in parts)))[0]

    def encode(self, pixels: Array, tone: Tensor, sun: Tensor) -> list[Tensor]:
        return self.networks.maps.encode(to_tensor(pixels, self.device), tone[None], sun[None])

    def summarize(self, features: list[Tensor]) -> Tensor:
        return self.networks.maps.summarize(features)[0]

    def decode(self, features: list[Tensor], tone: Tensor, summary: Tensor, sun: Tensor) -> Tensor:
        return torch.cat(self.networks.maps.decode(features, tone[None], summary[None], sun[None]), 1)[0]


reader_on = cache(TorchReader)
