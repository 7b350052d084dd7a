"""The weights that a new funnel starts from: a family of 48 materials, trained by scripts/texture_start.py."""

from functools import cache
from pathlib import Path

import numpy as np
import torch
from safetensors import SafetensorError
from safetensors.torch import load
from torch import Tensor

from texcore.errors import ModelError
from texcore.networks.funnel import is_inner
from texcore.networks.interfaces import Generator
from texcore.training.signature import signature

WEIGHTS = Path(__file__).parents[1] / "weights" / "start.safetensors"


@cache
def _family(path: Path) -> dict[str, Tensor]:
    try:
        return load(path.read_bytes())
    except (OSError, SafetensorError) as error:
        raise ModelError(f"The network's start {path} is missing or damaged. Install texcore again.") from error


def nearest_members(pixels: np.ndarray, count: int) -> list[int]:
    """Those whose materials are most like the sRGB picture (H, W, 3)."""
    apart = np.linalg.norm(_family(WEIGHTS)["signatures"].numpy() - signature(pixels), axis=1)
    return apart.argsort(kind="stable")[:count].tolist()


@torch.no_grad()
def start_as(funnel: Generator, member: int) -> None:
    """Its weights for a lattice and for maps other than the colour, which the family has none of, stay as they are."""
    family = _family(WEIGHTS)
    for name, weight in funnel.named_parameters():
        learnt = family[name] if is_inner(name) else family[name][member]
        weight[tuple(slice(side) for side in learnt.shape)] = learnt.to(weight)
