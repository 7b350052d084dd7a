"""Choosing where to compute, and in what precision."""

import platform
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import torch
from platformdirs import user_cache_path

from texcore.compute import gpus
from texcore.errors import DeviceError, OutputError
from texcore.files import write_bytes

Module = TypeVar("Module", bound=torch.nn.Module)
_NORMS = (torch.nn.BatchNorm1d, torch.nn.BatchNorm2d, torch.nn.InstanceNorm2d)


def device_name(wanted: str = "auto", warn: Callable[[str], None] | None = None) -> str:
    """auto takes the first GPU that works, or else the CPU. With cpu, no GPU is so much as looked for.

    `warn` is told of a GPU that is passed over. Without it, naming one that crashes raises `DeviceError`.
    """
    if wanted == "cpu":
        return wanted
    if wanted == "auto":
        for kind in filter(gpus.count, gpus.KINDS):
            if not (reason := gpus.reason_to_avoid(gpus.named(kind))):
                return kind
            if warn:
                warn(gpu_not_used(reason))
        return "cpu"
    kind, _, index = wanted.partition(":")
    if not ((index or "0").isdecimal() and int(index or 0) < gpus.count(kind)):
        found = ", ".join([*filter(gpus.count, gpus.KINDS), "cpu"])
        raise DeviceError(f"PyTorch finds no device {wanted} here (it finds {found}). Choose auto or one of those.")
    if not (crash := gpus.crash_of(gpus.named(wanted))):
        return wanted
    if warn is None:
        raise DeviceError(f"{gpu_not_used(crash)} Until then, choose auto or cpu.")
    warn(gpu_not_used(crash))
    return "cpu"


def gpu_not_used(reason: str) -> str:
    return f"The GPU is not used: {reason}. Update its driver, then press Repair or run texcore doctor."


def choose_device(name: str = "auto") -> torch.device:
    return gpus.named(device_name(name))


def _contiguous_input(norm: torch.nn.Module, inputs: tuple[torch.Tensor]) -> torch.Tensor:
    return inputs[0].contiguous()


def _contiguous_gradient(norm: torch.nn.Module, inputs: object, output: torch.Tensor) -> None:
    if output.requires_grad:
        output.register_hook(torch.Tensor.contiguous)


def place(network: Module, device: torch.device) -> Module:
    """Move `network` to `device`, channels-last.

    On MPS, batch norm gets contiguous tensors: its gradients have been wrong with others (pytorch issue 175189).
    """
    if gpus.kind_of(device) == "mps":
        for norm in network.modules():
            if isinstance(norm, _NORMS) and not vars(norm).get("takes_contiguous"):
                vars(norm)["takes_contiguous"] = True  # Copies of the network keep both the hooks and this mark.
                norm.register_forward_pre_hook(_contiguous_input)
                norm.register_forward_hook(_contiguous_gradient)
    return network.to(device, memory_format=torch.channels_last)  # type: ignore[call-overload]


def upload(tensor: torch.Tensor, device: torch.device) -> torch.Tensor:
    """`tensor.to(device)`. That waits for all queued work, except from pinned memory on CUDA, which is used here."""
    if tensor.is_cpu and gpus.kind_of(device) == "cuda":
        return tensor.pin_memory().to(device, non_blocking=True)
    return tensor.to(device)


def seeded(device: torch.device) -> torch.device:
    """`device`, after seeding its generator from the CPU's, so that random numbers need not be uploaded."""
    if (kind := gpus.kind_of(device)) in gpus.KINDS:
        module = gpus.backend(kind)
        (module.manual_seed if kind == "mps" else module.manual_seed_all)(int(torch.randint(2**31, ())))
    return device


@contextmanager
def fixed_seed() -> Iterator[None]:
    """The block draws the same random numbers every time, and the sequence outside it goes on undisturbed."""
    with torch.random.fork_rng(devices=[]):
        torch.default_generator.manual_seed(0)
        yield


def device_of(network: torch.nn.Module) -> torch.device:
    return next(network.parameters()).device


def describe_device(device: torch.device) -> str:
    name = (
        f"CPU ({platform.machine()}, {torch.get_num_threads()} threads)" if device.type == "cpu" else gpus.title(device)
    )
    return f"{name}, {str(compute_dtype(device)).removeprefix('torch.')}"


def _remembered_gpu() -> Path:
    return user_cache_path("texcore", appauthor=False) / f"gpu-of-torch-{torch.__version__}.txt"


def remember_device(device: torch.device) -> None:
    """Keep what auto has chosen, for `expected_device`."""
    with suppress(OSError, OutputError):
        if device.type == "cpu":
            _remembered_gpu().unlink()
        else:
            write_bytes(_remembered_gpu(), describe_device(device).encode())


def expected_device() -> str:
    """The description of the device that auto last chose. It looks for no GPU."""
    try:
        return _remembered_gpu().read_text(encoding="utf-8")
    except (OSError, ValueError):
        return describe_device(torch.device("cpu"))


@cache
def compute_dtype(device: torch.device) -> torch.dtype:
    """bfloat16 where the hardware has it: emulated, it is many times slower than float32.

    float16 is not used. Gram matrices overflow it, and its small gradients would need a loss scaler.
    """
    if device.type == "cpu":
        native = getattr(torch.cpu, "_is_avx512_bf16_supported", lambda: False)()
    else:
        native = gpus.kind_of(device) in gpus.KINDS and gpus.has_bfloat16(device)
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
    if (kind := gpus.kind_of(device)) in gpus.KINDS:
        gpus.backend(kind).synchronize(*() if kind == "mps" else (device,))


def free_memory(device: torch.device) -> int | None:
    """Bytes that a GPU can still give, or None for the CPU."""
    return gpus.free_bytes(device) if gpus.kind_of(device) in gpus.KINDS else None


def to_tensor(pixels: np.ndarray | torch.Tensor, device: torch.device | str = "cpu") -> torch.Tensor:
    """(H, W, C) -> (1, C, H, W), channels-last."""
    if isinstance(pixels, np.ndarray):
        pixels = torch.from_numpy(np.require(pixels, np.float32, ["C", "W"]))
    return upload(pixels.contiguous()[None], torch.device(device)).permute(0, 3, 1, 2)


def to_pixels(image: torch.Tensor) -> np.ndarray:
    """The first of (B, C, H, W) -> float32 (H, W, C) in 0..1."""
    return image[0].detach().float().clamp(0, 1).permute(1, 2, 0).contiguous().cpu().numpy()
