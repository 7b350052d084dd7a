"""One safetensors file for every method: the weights, JSON metadata, and the example's maps. No pickle."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import torch
from safetensors.torch import save

from texcore.compute.device import place
from texcore.errors import ModelError
from texcore.files import write_bytes
from texcore.methods import network_class
from texcore.networks.interfaces import Network
from texcore.networks.model_arrays import ModelArrays, read_arrays
from texcore.networks.model_info import KEY, SECOND, ModelInfo, damaged, read_info

__all__ = ["SECOND", "Model", "ModelInfo", "build_model", "load_model", "read_info", "save_model"]


@dataclass
class Model:
    info: ModelInfo
    network: Network
    example: dict[str, np.ndarray] = field(default_factory=dict)
    """A texture's example, as `Example.packed` gives it. In a mix, the second's names start with `SECOND`."""


def save_model(path: Path, model: Model) -> None:
    # Copies, because the members of a family share weights, and the format has no way to say so.
    tensors = {f"network.{name}": value.clone() for name, value in model.network.state_dict().items()}
    tensors |= {f"example.{name}": torch.from_numpy(value) for name, value in model.example.items()}
    info = model.info.model_copy(update={"config": model.network.config})
    plain = {name: value.detach().cpu().contiguous() for name, value in tensors.items()}
    write_bytes(path, save(plain, {KEY: info.model_dump_json()}))


def load_model(path: Path, device: torch.device) -> Model:
    return build_model(read_arrays(path), device)


def build_model(arrays: ModelArrays, device: torch.device) -> Model:
    """The network comes in eval mode. Nothing is allocated that the file does not hold, whatever its metadata says."""
    path, info, weights, example = arrays
    try:
        kind = network_class(info.kind, info.network, info.second is not None)
    except KeyError:
        raise ModelError(f"{path} holds a network, {info.network!r}, that needs a newer texcore. Upgrade it.") from None
    try:
        with torch.device("meta"):
            network = kind(**info.config)
        types = {name: value.dtype for name, value in network.state_dict().items()}
        tensors = {name: torch.tensor(value, dtype=types[name]) for name, value in weights.items()}
        network.load_state_dict(tensors, assign=True)
    except (RuntimeError, ValueError, TypeError, KeyError) as error:
        raise damaged(path) from error
    place(network.eval(), device)
    if network.needs_descriptor:
        from texcore.networks.pretrained import load_descriptor

        network.attach(load_descriptor(info.descriptor, device))
    return Model(info, network, example)
