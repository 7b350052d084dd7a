"""The trained weights that come with the package, and what they fix of the networks."""

from functools import cache
from pathlib import Path

import numpy as np
from safetensors import SafetensorError
from safetensors.numpy import load

from texcore.errors import ModelError
from texcore.networks.numpy_layers import Weights

WEIGHTS = Path(__file__).parents[2] / "weights" / "maps.safetensors"
STRIDE = 16
"""A picture's sides must be multiples of this."""
DARK_IS_DEEP = 0.4
"""The share of the brightness that is height until the network says otherwise."""
TONE_BLOCK, CONTRAST_FLOOR = 16, 0.006
SUN_SCALES, SMALLEST = 4, 96
"""The sun is looked for at this many scales, and the least side that holds them all."""


@cache
def read_weights(path: Path = WEIGHTS) -> Weights:
    try:
        return {name: value.astype(np.float32) for name, value in load(path.read_bytes()).items()}
    except (OSError, SafetensorError) as error:
        raise ModelError(
            f"The maps network {path} is missing or damaged. Install texcore again, or derive from brightness."
        ) from error
