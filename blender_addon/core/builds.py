"""Which build of PyTorch suits a machine."""

from dataclasses import dataclass

from .errors import AddonError
from .hardware import Machine, Nvidia

_PYTORCH = "https://download.pytorch.org/whl/"
_OLDEST_MACOS = 14
"""What PyTorch's MPS device needs, from PyTorch 2.9."""


@dataclass(frozen=True)
class Build:
    title: str
    indexes: tuple[str, ...]
    """Where to look for PyTorch, in order. For the CPU, pip's default index comes after them."""
    gigabytes: float
    """The whole download, roughly."""
    fallback_gigabytes: float = 0
    """The same, if PyTorch comes from the default index."""
    note: str = ""

    def describe_download(self) -> str:
        size = f"Downloads about {self.gigabytes:g} GB"
        if self.fallback_gigabytes > self.gigabytes:
            return f"{size}, or {self.fallback_gigabytes:g} GB if PyTorch's own server cannot be reached."
        return f"{size}."


def _cuda_versions(card: Nvidia | None) -> tuple[str, ...]:
    """CUDA 13 needs driver 580 and drops cards before capability 7.5. Cards from capability 10 need CUDA 12.8."""
    if card is None:
        return ("cu130", "cu128")
    if card.driver < 528 or card.capability < 5:
        return ()
    newest = ("cu130",) if card.driver >= 580 and card.capability >= 7.5 else ()
    return (*newest, "cu128" if card.capability >= 10 else "cu126")


def choose_build(machine: Machine, wanted: str = "AUTO") -> Build:
    """`wanted` is AUTO, NVIDIA, AMD, INTEL or CPU."""
    if machine.system == "darwin":
        if machine.processor != "arm64":
            raise AddonError(
                "PyTorch is no longer made for Intel Macs. On an Apple silicon Mac, use Blender's Apple silicon build.",
                "unsupported",
            )
        if machine.macos and machine.macos < _OLDEST_MACOS:
            note = (
                f"Current PyTorch needs macOS {_OLDEST_MACOS} for the Apple GPU, and this is macOS {machine.macos}, "
                "so the CPU may have to do the work. After updating macOS, press Repair."
            )
            return Build("CPU", (), 0.3, note=note)
        return Build("Apple GPU", (), 0.3)
    if (machine.system, machine.processor) == ("win32", "arm64"):
        raise AddonError(
            "The backend's libraries are not made for Windows on ARM. Use Blender's x64 build, which Windows emulates.",
            "unsupported",
        )
    if wanted == "INTEL":
        return Build("Intel GPU", (_PYTORCH + "xpu",), 3)
    # The default index has the CUDA build for Linux and the CPU build for Windows.
    fallback = 3 if machine.system == "linux" else 0.4
    note = ""
    if wanted == "NVIDIA" or (wanted == "AUTO" and machine.nvidia):
        if versions := _cuda_versions(machine.nvidia):
            return Build("NVIDIA GPU", tuple(_PYTORCH + version for version in versions), 3.5)
        note = "The NVIDIA card or its driver is too old for PyTorch. After updating the driver, press Repair."
    elif wanted == "AMD" or (wanted == "AUTO" and machine.amd):
        if (machine.system, machine.processor) == ("linux", "x86_64"):
            return Build("AMD GPU", (_PYTORCH + "rocm7.2", _PYTORCH + "rocm6.4"), 6)
        note = "PyTorch's own builds use AMD cards only on Linux."
    return Build("CPU", (_PYTORCH + "cpu",), 0.4, fallback, note)
