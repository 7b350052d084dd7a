"""Arrays that lie where the job computes: NumPy's on the CPU, and PyTorch's on a GPU.

A function that takes an `Array` gives its result in the same place, so a picture stays on a GPU from step to step.
On the CPU, nothing here loads PyTorch.
"""

import sys
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

if TYPE_CHECKING:
    import torch
    from torch import Tensor

Array: TypeAlias = Any
"""An `np.ndarray` or a `Tensor`."""

_gpu: ContextVar["torch.device | None"] = ContextVar("gpu", default=None)
_copies: dict[int, dict["torch.device", "Tensor"]] = {}
"""The copies that `cached_upload` has made, by the id of their array. An entry goes when its array does."""


def is_tensor(values: Array) -> bool:
    """It never imports PyTorch, and is safe while another thread is halfway through doing so."""
    return isinstance(values, getattr(sys.modules.get("torch"), "Tensor", ()))


def gpu_named(name: str) -> "torch.device | None":
    """The GPU that a device setting stands for, or None for the CPU."""
    if name == "cpu":
        return None
    from texcore.compute.device import choose_device

    return None if (device := choose_device(name)).type == "cpu" else device


@contextmanager
def working_on(device: "torch.device") -> Iterator[None]:
    """Within the block, and on this thread, `to_device` and `cached_upload` put arrays on `device`."""
    token = _gpu.set(None if device.type == "cpu" else device)
    try:
        yield
    except BaseException:
        for copies in list(_copies.values()):  # The GPU may be full, or lost.
            copies.clear()
        raise
    finally:
        _gpu.reset(token)


def works_on_gpu() -> bool:
    return _gpu.get() is not None


def uploaded(values: np.ndarray, device: "torch.device") -> "Tensor":
    import torch

    from texcore.compute.device import upload

    dtype = np.float32 if values.dtype == np.float64 else values.dtype
    return upload(torch.from_numpy(np.require(values, dtype, ["C", "W"])), device)


def to_device(values: np.ndarray) -> Array:
    """`values` where the job computes. A GPU gets float32 for float64."""
    device = _gpu.get()
    return values if device is None else uploaded(values, device)


def _copies_of(values: np.ndarray) -> dict["torch.device", "Tensor"]:
    if id(values) not in _copies:
        _copies[id(values)] = {}
        weakref.finalize(values, _copies.pop, id(values))
    return _copies[id(values)]


def cached_upload(values: np.ndarray) -> Array:
    """`to_device` for an array that never changes. It is uploaded once, and the copy lasts as long as it does."""
    if (device := _gpu.get()) is None:
        return values
    if device not in (copies := _copies_of(values)):
        copies[device] = uploaded(values, device)
    return copies[device]


def to_like(values: Array, like: Array) -> Array:
    """`values` in the library and on the device of `like`."""
    if not is_tensor(like):
        return on_host(values)
    return values if is_tensor(values) else uploaded(values, like.device)


def on_host(values: Array) -> np.ndarray:
    """`values` in NumPy. Fetching a tensor waits for all of its GPU's queued work."""
    return values.contiguous().cpu().numpy() if is_tensor(values) else values


def in_both_places(values: Array) -> np.ndarray:
    """`on_host`, such that `cached_upload` finds the result on the GPU already."""
    found = on_host(values)
    if is_tensor(values) and (device := _gpu.get()):
        _copies_of(found)[device] = values
    return found


def as_batch(pixels: Array) -> Array:
    """(H, W, C) -> a view (1, C, H, W), which is how networks take pictures."""
    return pixels[None].swapaxes(1, 3).swapaxes(2, 3)


def library(values: Array) -> Any:
    """numpy or torch, for the functions that both have."""
    return sys.modules["torch"] if is_tensor(values) else np


def for_fourier(values: np.ndarray) -> tuple[Array, Any]:
    """`to_device(values)`, unless the GPU has no FFT, and the module that transforms them."""
    import scipy.fft

    if device := _gpu.get():
        from texcore.compute.gpus import has_fft

        if has_fft(device):
            return to_device(values), sys.modules["torch"].fft
    return values, scipy.fft
