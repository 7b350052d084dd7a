"""One safetensors file for every method: the weights, JSON metadata, and the example's maps. It holds no pickle.

`read_arrays` needs no PyTorch, so only the functions that make or take a network import it.
"""

import base64
import io
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from PIL import Image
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

    @property
    def is_untrained(self) -> bool:
        """Whether it is a texture that was written without a network, since its tiles needed none."""
        return self.info.kind == "texture" and not (self.weights or self.info.steps or self.info.config)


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


def write_arrays(model: ModelArrays) -> None:
    sections = {"network": model.weights, "example": model.example}
    plain = {
        f"{part}.{name}": np.require(value, requirements="C")
        for part, arrays in sections.items()
        for name, value in arrays.items()
    }
    write_bytes(model.path, save(plain, {KEY: model.info.model_dump_json()}))


def save_model(path: Path, model: Model) -> None:
    weights = {name: value.cpu().numpy() for name, value in model.network.state_dict().items()}
    info = model.info.model_copy(update={"config": model.network.config})
    write_arrays(ModelArrays(path, info, weights, model.example))


def thumbnail(pixels: np.ndarray) -> str:
    """sRGB (H, W, 3) in 0..1 -> the text of `ModelInfo.thumbnail`."""
    picture, buffer = Image.fromarray(np.rint(np.nan_to_num(pixels).clip(0, 1) * 255).astype(np.uint8)), io.BytesIO()
    picture.thumbnail((128, 128))
    picture.save(buffer, "PNG")
    return base64.b64encode(buffer.getvalue()).decode()


def thumbnail_of_example(packed: dict[str, np.ndarray]) -> str:
    colour = packed["basecolor"]
    step = max(1, min(colour.shape[:2]) // 512)
    return thumbnail(colour[::step, ::step] / np.iinfo(colour.dtype).max)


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
