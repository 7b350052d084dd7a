"""What this computer has, as far as the choice of PyTorch's build depends on it."""

import os
import platform
import re
import sys
import sysconfig
from dataclasses import dataclass
from pathlib import Path

from .process import short_output
from .steps import Steps


@dataclass(frozen=True)
class Nvidia:
    driver: int
    capability: float


@dataclass(frozen=True)
class Machine:
    system: str
    """linux, win32 or darwin."""
    processor: str
    """x86_64 or arm64."""
    nvidia: Nvidia | None = None
    amd: bool = False
    macos: int | None = None
    """The major version, on a Mac."""


def parse_nvidia(listing: str) -> Nvidia | None:
    """The most capable card among lines such as `581.29, 8.9`."""
    found = re.findall(r"^\s*([0-9]+)[0-9.]*\s*,\s*([0-9]+\.[0-9]+)\s*$", listing, re.MULTILINE)
    cards = [Nvidia(int(driver), float(capability)) for driver, capability in found]
    return max(cards, key=lambda card: card.capability, default=None)


def _has_amd_card() -> bool:
    """ROCm needs the kernel's compute device. Built-in graphics have it too, but little memory of their own."""
    try:
        memory = [int(file.read_text()) for file in Path("/sys/class/drm").glob("card*/device/mem_info_vram_total")]
    except (OSError, ValueError):
        return False
    return os.access("/dev/kfd", os.R_OK | os.W_OK) and max(memory, default=0) > 3e9


def processor() -> str:
    """That of this Python. On Windows the machine may be an ARM that emulates it."""
    name = sysconfig.get_platform() if sys.platform == "win32" else platform.machine()
    return "arm64" if name.lower().endswith(("arm64", "aarch64")) else "x86_64"


def detect() -> Steps[Machine]:
    listing = yield from short_output(["nvidia-smi", "--query-gpu=driver_version,compute_cap", "--format=csv,noheader"])
    macos = platform.mac_ver()[0].partition(".")[0]
    amd = sys.platform == "linux" and _has_amd_card()
    return Machine(sys.platform, processor(), parse_nvidia(listing), amd, int(macos) if macos.isdecimal() else None)
