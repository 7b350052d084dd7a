"""Finding a descriptor's weights: in the cache, on the network, or in the user's file."""

import logging
import os
import re
import socket
import ssl
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import getproxies

import torch
from safetensors.torch import load_file
from torch import Tensor, nn

from texcore.compute.device import place
from texcore.errors import DownloadError, InputError, first_line
from texcore.networks.descriptor import VGG, Descriptor, Pooling, ResNet18

NAMES = ("resnet18", "vgg19", "vgg16")
_RESNET = ("timm/resnet18.a1_in1k", "model.safetensors")
_REVISION = "491b427b45c94c7fb0e78b5474cc919aff584bbf"
"""Other weights would train other models, and change what a stored MGAN draws."""


def cached_resnet() -> Path | None:
    from huggingface_hub import try_to_load_from_cache

    found = try_to_load_from_cache(*_RESNET, revision=_REVISION)
    return Path(found) if isinstance(found, str) else None


def _check_reachable(url: str) -> None:
    """Raise OSError within seconds if there is no way to `url`. The download clients would retry for much longer."""
    if not getproxies():
        parts = urlsplit(url)
        socket.create_connection((parts.hostname, parts.port or {"http": 80}.get(parts.scheme, 443)), 15).close()


@contextmanager
def _known_proxy_schemes() -> Iterator[None]:
    """GNOME spells a SOCKS 5 proxy socks://, which the hub's client refuses even where it would use another proxy."""
    given = {name: url for name, url in os.environ.items() if name.lower().endswith("_proxy")}
    os.environ.update({name: re.sub("^socks://", "socks5h://", url) for name, url in given.items()})
    try:
        yield
    finally:
        os.environ.update(given)


@contextmanager
def _system_certificates() -> Iterator[None]:
    """torchvision downloads with urllib, which does not ask the macOS keychain. Blender's Python has no other list."""
    import truststore

    needed = sys.platform == "darwin" and ssl.SSLContext is not truststore.SSLContext
    if needed:
        truststore.inject_into_ssl()
    try:
        yield
    finally:
        if needed:
            truststore.extract_from_ssl()


@_known_proxy_schemes()
def _download(name: str) -> dict[str, Tensor]:
    from huggingface_hub import constants, hf_hub_download

    offline = constants.HF_HUB_OFFLINE
    try:
        if name == "resnet18":
            if not (path := cached_resnet()):
                if not offline:
                    _check_reachable(constants.ENDPOINT)
                # The hub warns of anonymous downloads, which is nothing that an artist needs to act on.
                logging.getLogger("huggingface_hub").setLevel(logging.ERROR)
                path = Path(hf_hub_download(*_RESNET, revision=_REVISION))
            return load_file(path)
        from torchvision.models import get_model_weights

        weights = get_model_weights(name)["IMAGENET1K_V1"]
        if not Path(torch.hub.get_dir(), "checkpoints", weights.url.rpartition("/")[2]).exists():
            if offline:
                raise ConnectionError("online access is off")
            _check_reachable(weights.url)
        with _system_certificates():
            return dict(weights.get_state_dict(progress=False, check_hash=True))
    except Exception as error:
        size = "47 MB" if name == "resnet18" else "about 550 MB"
        reason = "online access is off" if offline else first_line(error)
        raise DownloadError(
            f"Training needs the {name} descriptor ({size}, fetched once), and it could not be fetched: {reason}. "
            "Go online and try again, or give a file of its weights as the descriptor."
        ) from error


def _read(path: Path) -> tuple[str, dict[str, Tensor]]:
    if not os.path.isfile(path):  # noqa: PTH113  Path.is_file raises for a name that is too long
        raise InputError(f"There is no descriptor {path}. Choose {', '.join(NAMES)} or a file of their weights.")
    with path.open("rb") as file:
        is_safetensors = file.read(9)[8:] == b"{"
    try:
        weights = load_file(path) if is_safetensors else dict(torch.load(path, "cpu", weights_only=True))
    except Exception as error:
        raise _not_weights(path) from error
    if "conv1.weight" in weights:
        return "resnet18", weights
    return "vgg19" if "features.34.weight" in weights else "vgg16", weights


def _not_weights(path: Path | str) -> InputError:
    return InputError(f"{path} does not hold torchvision's or timm's weights of {', '.join(NAMES)}. Choose another.")


def load_descriptor(name: str, device: torch.device, pooling: Pooling = "max", pretrained: bool = True) -> Descriptor:
    """`name` is one of `NAMES` or a file. Without `pretrained` the weights are random, and nothing is fetched."""
    kind, weights = name.lower().replace("-", ""), None
    if kind not in NAMES:
        kind, weights = _read(Path(name))
    descriptor = ResNet18(pooling) if kind == "resnet18" else VGG(19 if kind == "vgg19" else 16, pooling)
    if pretrained:
        try:
            descriptor.load_published(_download(kind) if weights is None else weights)
        except (KeyError, RuntimeError, AttributeError) as error:
            raise _not_weights(name) from error
    else:
        for module in descriptor.modules():
            if isinstance(module, nn.Conv2d) and module.bias is not None:
                nn.init.kaiming_normal_(module.weight)
                nn.init.zeros_(module.bias)
    return place(descriptor.eval().requires_grad_(False), device)
