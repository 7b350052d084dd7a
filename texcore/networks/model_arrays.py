"""A model file's contents, read without PyTorch."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from safetensors import SafetensorError
from safetensors.numpy import load_file

from texcore.networks.model_info import ModelInfo, damaged, read_info
from texcore.networks.ops import section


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
