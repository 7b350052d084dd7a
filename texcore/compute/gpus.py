"""The kinds of GPU, and whether one can be relied on.

A driver can abort the process, as rocBLAS does on a card that it has no kernels for. So a card first computes in a
process of its own, which is this module run as a program.
"""

import faulthandler
import hashlib
import os
import platform
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import psutil
import torch
import torch.nn.functional as F
from platformdirs import user_cache_path

from texcore.errors import OutputError, first_line, is_out_of_memory
from texcore.files import write_bytes

KINDS = {"cuda": "CUDA", "xpu": "XPU", "mps": "MPS"}
"""In the order that auto tries them. ROCm answers to cuda."""
_ROCM_WITHOUT_BFLOAT16 = ("gfx8", "gfx900", "gfx902", "gfx906", "gfx90c", "gfx10")
"""Polaris, Vega, and RDNA 1 and 2. PyTorch says that every AMD card has bfloat16."""
_PROBE_SECONDS = 120
"""A probe that takes longer has hung. A sound card's first computation may compile kernels for most of a minute."""
_BEGUN = "The probe has begun."
_CARD_VARIABLES = ("CUDA_VISIBLE_DEVICES", "HIP_VISIBLE_DEVICES", "ROCR_VISIBLE_DEVICES", "HSA_OVERRIDE_GFX_VERSION")
"""These choose another card, or other kernels for it, so a verdict holds only while they stay the same."""


def kind_of(device: torch.device) -> str:
    """cpu, or one of `KINDS`."""
    return device.type


def named(name: str) -> torch.device:
    return torch.device(name)


def backend(kind: str) -> Any:
    """PyTorch's module for one of `KINDS`."""
    return getattr(torch, kind)


def count(kind: str) -> int:
    return backend(kind).device_count() if kind in KINDS and backend(kind).is_available() else 0


def title(device: torch.device) -> str:
    if (kind := kind_of(device)) == "mps":
        return "Apple GPU (MPS)"
    return f"{backend(kind).get_device_name(device)} ({'ROCm' if torch.version.hip else KINDS[kind]})"


def has_bfloat16(device: torch.device) -> bool:
    if (kind := kind_of(device)) == "mps":
        return False
    if torch.version.hip:
        return not backend(kind).get_device_properties(device).gcnArchName.startswith(_ROCM_WITHOUT_BFLOAT16)
    return bool(backend(kind).is_bf16_supported(including_emulation=False))


def has_fft(device: torch.device) -> bool:
    return kind_of(device) != "mps" or int(platform.mac_ver()[0].partition(".")[0] or 14) >= 14


def free_bytes(device: torch.device) -> int:
    module = backend(kind := kind_of(device))
    if kind == "mps":
        return max(0, module.recommended_max_memory() - module.current_allocated_memory())
    try:
        free = module.mem_get_info(device)[0]
    except RuntimeError:  # Intel's built-in graphics cannot tell.
        free = module.get_device_properties(device).total_memory // 2 - module.memory_reserved(device)
    return max(0, free + module.memory_reserved(device) - module.memory_allocated(device))


def release_memory(device: torch.device) -> None:
    with suppress(RuntimeError):
        backend(kind_of(device)).empty_cache()


@cache
def fault(device: torch.device) -> str | None:
    """Why `device` cannot compute, or None. PyTorch also lists a card that its build has no kernels for."""
    image, weight = torch.linspace(-1, 1, 512).view(1, 8, 8, 8), torch.linspace(0, 1, 576).view(8, 8, 3, 3)
    try:
        found = (F.conv2d(image.to(device), weight.to(device)).relu() @ image[0, 0, :6].to(device)).cpu()
    except RuntimeError as error:
        return None if is_out_of_memory(error) else first_line(error)  # A full card may be free by the next job.
    expected = F.conv2d(image, weight).relu() @ image[0, 0, :6]
    return None if (found - expected).norm() < 0.01 * expected.norm() else "it computes wrong results"


def _verdict_file(device: torch.device, kind: str = "failed") -> Path:
    chosen = [f"{name}={os.environ[name]}" for name in _CARD_VARIABLES if name in os.environ]
    card = " ".join([title(device), str(device.index or 0), torch.__version__, *chosen])
    key = hashlib.sha256(os.fsencode(card)).hexdigest()[:16]
    return user_cache_path("texcore", appauthor=False) / f"{kind}-gpu-{key}.txt"


def _probe(device: torch.device) -> str:
    """How computing on `device` ended another process. Empty if that lived, or could not get as far as the card."""
    if "py" not in Path(sys.executable or "").name.lower():  # Python is embedded in another program.
        return ""
    try:
        ended = subprocess.run(
            [sys.executable, "-P", "-m", __name__, str(device)],
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_PROBE_SECONDS,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        )
    except subprocess.TimeoutExpired:
        return f"a test of it did not end within {_PROBE_SECONDS} s"
    except OSError:
        return ""
    died = ended.returncode and _BEGUN.encode() in ended.stdout
    return f"a test of it crashed (exit status {ended.returncode})" if died else ""


_probed: dict[Path, str] = {}
"""This process's verdicts, so that a cache folder that cannot be written does not cost a probe for each job."""


def crash_of(device: torch.device, anew: bool = False) -> str:
    """How `device` ends a process that computes on it, or empty if it does not. This process does not try.

    A crash is remembered until the card is probed `anew`. A pass holds until a restart, which a new driver needs.
    """
    try:
        file = _verdict_file(device, "probed")
    except (RuntimeError, AssertionError) as error:  # PyTorch asserts that a card's index exists.
        return first_line(error)
    with suppress(OSError, ValueError):
        if not anew and ((found := file.read_text(encoding="utf-8")) or file.stat().st_mtime > psutil.boot_time()):
            return found
    if anew or file not in _probed:
        _probed[file] = _probe(device)
        with suppress(OSError, OutputError):
            write_bytes(file, _probed[file].encode())
    return _probed[file]


def keep_verdict(device: torch.device, failed_checks: list[str]) -> None:
    """Remember what doctor found, for this card and this build of PyTorch."""
    with suppress(OSError, OutputError, RuntimeError):
        if failed_checks:
            write_bytes(_verdict_file(device), ", ".join(failed_checks).encode())
        else:
            _verdict_file(device).unlink()


@contextmanager
def blamed_for_a_crash(device: torch.device) -> Iterator[None]:
    """Marks the card as failed while the block runs, so that the mark stays if a driver ends the process."""
    if first := not reason_to_avoid(device):
        keep_verdict(device, ["one that never ended"])
    try:
        yield
    finally:
        if first:
            keep_verdict(device, [])


def reason_to_avoid(device: torch.device) -> str | None:
    """The stored verdicts come first, so that a card that is known to be bad is not touched again."""
    with suppress(OSError, ValueError, RuntimeError):
        return f"it failed these checks of texcore doctor: {_verdict_file(device).read_text(encoding='utf-8')}"
    return crash_of(device) or fault(device)


if __name__ == "__main__":
    faulthandler.dump_traceback_later(2 * _PROBE_SECONDS, exit=True)  # It ends even if its parent was killed.
    print(_BEGUN, flush=True)
    with suppress(Exception):  # An error that can be caught is no danger, and the job's own process will meet it.
        fault(named(sys.argv[1]))
