"""Choosing where to compute, and in what precision."""

import platform
from contextlib import AbstractContextManager, nullcontext
from functools import cache
from typing import Any, TypeVar

import numpy as np
import torch

from texcore.errors import DeviceError

Module = TypeVar("Module", bound=torch.nn.Module)


def choose_device(name: str = "auto") -> torch.device:
    """auto takes CUDA (which ROCm also answers to), then Apple's MPS, then the CPU."""
    present = {"cuda": torch.cuda.is_available(), "mps": torch.backends.mps.is_available(), "cpu": True}
    if name == "auto":
        return torch.device(next(kind for kind, there in present.items() if there))
    kind, _, index = name.partition(":")
    if not present.get(kind) or (index and not (index.isdigit() and int(index) < torch.cuda.device_count())):
        found = ", ".join(kind for kind, there in present.items() if there)
        raise DeviceError(f"PyTorch finds no device {name} here (it finds {found}). Choose auto or one of those.")
    return torch.device(name)


def place(network: Module, device: torch.device) -> Module:
    """Move `network` to `device`, channels-last."""
    return network.to(device, memory_format=torch.channels_last)  # type: ignore[call-overload]


def device_of(network: torch.nn.Module) -> torch.device:
    return next(network.parameters()).device


def describe_device(device: torch.device) -> str:
    if device.type == "cuda":
        name = f"{torch.cuda.get_device_name(device)} ({'ROCm' if torch.version.hip else 'CUDA'})"
    elif device.type == "mps":
        name = "Apple GPU (MPS)"
    else:
        name = f"CPU ({platform.machine()}, {torch.get_num_threads()} threads)"
    return f"{name}, {str(compute_dtype(device)).removeprefix('torch.')}"


@cache
def compute_dtype(device: torch.device) -> torch.dtype:
    """bfloat16 where the hardware has it: emulated, it is many times slower than float32.

    float16 is not used. Gram matrices overflow it, and its small gradients would need a loss scaler.
    """
    if device.type == "cuda":
        native = torch.cuda.is_bf16_supported(including_emulation=False)
    elif device.type == "cpu":
        native = getattr(torch.cpu, "_is_avx512_bf16_supported", lambda: False)()
    else:
        native = False
    return torch.bfloat16 if native else torch.float32


def autocast(device: torch.device) -> AbstractContextManager[Any]:
    """Mixed precision, where it is faster."""
    dtype = compute_dtype(device)
    return nullcontext() if dtype == torch.float32 else torch.autocast(device.type, dtype)


def full_precision(device: torch.device) -> AbstractContextManager[Any]:
    """Suspend `autocast`."""
    return nullcontext() if compute_dtype(device) == torch.float32 else torch.autocast(device.type, enabled=False)


def synchronise(device: torch.device) -> None:
    """Wait for the device's queued work, as a timing must."""
    if device.type in ("cuda", "mps"):
        getattr(torch, device.type).synchronize()


def free_memory(device: torch.device) -> int | None:
    """Bytes that a GPU can still give, or None for the CPU."""
    if device.type == "cuda":
        cached = torch.cuda.memory_reserved(device) - torch.cuda.memory_allocated(device)
        return torch.cuda.mem_get_info(device)[0] + cached
    if device.type == "mps":
        return max(0, torch.mps.recommended_max_memory() - torch.mps.current_allocated_memory())
    return None


def to_tensor(pixels: np.ndarray, device: torch.device | str = "cpu") -> torch.Tensor:
    """(H, W, C) -> (1, C, H, W), channels-last."""
    return torch.from_numpy(np.require(pixels, np.float32, ["C", "W"]))[None].permute(0, 3, 1, 2).to(device)


def to_pixels(image: torch.Tensor) -> np.ndarray:
    """The first of (B, C, H, W) -> float32 (H, W, C) in 0..1."""
    return image[0].detach().float().clamp(0, 1).permute(1, 2, 0).contiguous().cpu().numpy()
