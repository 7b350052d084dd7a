"""One safetensors file for every method: the weights, JSON metadata, and the example's maps. It holds no pickle.

`read_arrays` needs no PyTorch, so only the functions that make or take a network import it.
"""

from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from safetensors import SafetensorError
from safetensors.numpy import load_file, save

from texcore.errors import ModelError
from texcore.files import write_bytes
from texcore.methods import network_class
from texcore.networks.model_info import KEY, SECOND, ModelInfo, damaged, read_info
from texcore.networks.ops import section

if TYPE_CHECKING:
    import torch

    from texcore.networks.interfaces import Network

__all__ = ["SECOND", "Model", "ModelInfo", "build_model", "load_model", "read_info", "save_model"]


class ModelArrays(NamedTuple):
    path: Path
    info: ModelInfo
    weights: dict[str, np.ndarray]
    example: dict[str, np.ndarray]


def _arrays_in(path: Path) -> dict[str, np.ndarray]:
    try:
        return load_file(path)
    except (AttributeError, TypeError):  # NumPy has no bfloat16, to which a user may have shrunk the weights.
        from safetensors.torch import load_file as load_tensors

        return {name: (v.float() if v.is_floating_point() else v).numpy() for name, v in load_tensors(path).items()}


def read_arrays(path: Path) -> ModelArrays:
    info = read_info(path)
    try:
        # Copies, because the file is mapped and may be replaced while the model is in use.
        arrays = {name: np.array(value) for name, value in _arrays_in(path).items()}
    except (SafetensorError, RuntimeError, TypeError, ValueError) as error:
        raise damaged(path) from error
    weights = section(arrays, "network.")
    if not all(np.isfinite(value).all() for value in weights.values()):
        raise damaged(path)
    return ModelArrays(path, info, weights, section(arrays, "example."))


@dataclass
class Model:
    info: ModelInfo
    network: "Network"
    example: dict[str, np.ndarray] = field(default_factory=dict)
    """A texture's example, as `Example.packed` gives it. In a mix, the second's names start with `SECOND`."""


def save_model(path: Path, model: Model) -> None:
    arrays = {f"network.{name}": value.cpu().numpy() for name, value in model.network.state_dict().items()}
    arrays |= {f"example.{name}": value for name, value in model.example.items()}
    info = model.info.model_copy(update={"config": model.network.config})
    plain = {name: np.require(value, requirements="C") for name, value in arrays.items()}
    write_bytes(path, save(plain, {KEY: info.model_dump_json()}))


def load_model(path: Path, device: "torch.device") -> Model:
    return build_model(read_arrays(path), device)


def build_model(arrays: ModelArrays, device: "torch.device") -> Model:
    """The network comes in eval mode. Nothing is allocated that the file does not hold, whatever its metadata says."""
    import torch

    from texcore.compute.device import place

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
