"""The twin of funnel.py in NumPy, for a small torus. With it, a model's guide never waits for PyTorch to load."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from texcore.networks.model_arrays import ModelArrays, section
from texcore.networks.noise_level import NoiseLevel
from texcore.networks.numpy_layers import Weights, convolve, doubled, folded, unfolded

NOISE_CHANNELS = 4
SLOPE = 0.2
SURFACES = ("height", "roughness", "opacity")
MOST_LEVELS = 7


def funnel_levels(count: int) -> tuple[NoiseLevel, ...]:
    return tuple(NoiseLevel(NOISE_CHANNELS, 2**count >> i) for i in range(count))


def _shapes(widths: list[int], inputs: int, channels: int) -> dict[str, tuple[int, ...]]:
    shapes = {"basis": (channels, channels), "mean": (channels,), "out.bias": (4 * channels,)}
    for i, (above, width) in enumerate(zip([0, *widths], widths, strict=False)):
        level: dict[str, tuple[int, ...]] = {"inject.weight": (width, inputs, 1, 1), "inject.bias": (width,)}
        level |= {"narrow.weight": (width, above, 1, 1)} if above else {}
        for n in 0, 1:
            level |= {f"convs.{n}.weight": (width, width, 3, 3), f"norms.{n}.num_batches_tracked": ()}
            level |= {f"norms.{n}.{name}": (width,) for name in ("weight", "bias", "running_mean", "running_var")}
        shapes |= {f"stages.{i}.{name}": shape for name, shape in level.items()}
    return shapes | {"out.weight": (4 * channels, widths[-1], 3, 3)}


@dataclass(frozen=True)
class NumpyFunnel:
    weights: Weights
    levels: tuple[NoiseLevel, ...]
    lattice: bool
    surface: tuple[str, ...]

    @classmethod
    def of(cls, config: Any, weights: Weights) -> "NumpyFunnel | None":
        """None unless `weights` are just those of a funnel with these keywords."""
        try:
            widths, lattice, surface = config["widths"], bool(config["lattice"]), tuple(config.get("surface", ()))
            shapes = _shapes(widths, NOISE_CHANNELS + 3 * lattice, 3 + len(surface))
            usual = set(surface) <= set(SURFACES) and len(widths) <= MOST_LEVELS and min(widths) > 0
        except (LookupError, TypeError):
            return None
        if not usual or shapes != {name: value.shape for name, value in weights.items()}:
            return None
        own = {name: value.astype(np.float32) for name, value in weights.items()}
        return cls(own, funnel_levels(len(widths)), lattice, surface)

    def draw(self, noise: list[np.ndarray], cells: list[np.ndarray]) -> np.ndarray:
        """Each level's noise (h, w, C) and, with `lattice`, its mean cell -> (H, W, C), without the pattern."""
        w, x = self.weights, None
        contrast = max(float(np.linalg.norm(w["basis"][:3])), 1e-3) / 2
        for i, z in enumerate(noise):
            level = section(w, f"stages.{i}.")
            z = np.concatenate([z, cells[i] / contrast], 2, dtype=np.float32) if self.lattice else z
            above = None if x is None else doubled(convolve(x, level["narrow.weight"]), wrap=True)
            x = convolve(z, level["inject.weight"], level["inject.bias"], plus=above)
            y = convolve(x, *folded(level, "convs.0", "norms.0"), slope=SLOPE, edges="wrap")
            x = convolve(y, *folded(level, "convs.1", "norms.1"), slope=SLOPE, plus=x, edges="wrap")
        assert x is not None
        planes = unfolded(convolve(x, w["out.weight"], w["out.bias"], edges="wrap"))
        return (planes.reshape(len(planes), -1).T @ w["basis"].T + w["mean"]).reshape(*planes.shape[1:], -1)


def stored_funnels(arrays: ModelArrays) -> list[NumpyFunnel]:
    """One for each source. None at all if the file holds another network, or is unusual in any way."""
    info, members = arrays.info, arrays.info.config.get("members")
    if info.network != "funnel" or (info.second and not (isinstance(members, list) and len(members) == 2)):
        return []
    found = [NumpyFunnel.of(info.config, arrays.weights)]
    if info.second and members:
        found = [NumpyFunnel.of(config, section(arrays.weights, f"funnels.{n}.")) for n, config in enumerate(members)]
    return [funnel for funnel in found if funnel] if all(found) else []
