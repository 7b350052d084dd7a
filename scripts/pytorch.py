"""Installing the build of PyTorch that the add-on would choose, from PyTorch's own index where that answers."""

import subprocess
import sys
import threading
import urllib.request
from contextlib import suppress
from http.client import HTTPException
from pathlib import Path

from blender_addon.core.builds import choose_build
from blender_addon.core.errors import AddonError
from blender_addon.core.hardware import Machine
from blender_addon.core.locked import torch_pins
from blender_addon.core.pip_output import is_not_offered, is_refused

PATIENCE = 5.0
"""The seconds in which an index has to answer."""
_NEWEST = ["torch", "torchvision"]
_VERSIONS = (
    "import importlib.metadata as m, sys; print(*(f'{n}=={m.version(n).split(\"+\")[0]}' for n in sys.argv[1:]))"
)


def _cause(text: object) -> str:
    """The add-on's first sentence. Its second names a button."""
    return str(text).partition(". ")[0] + "."


def _answers(index: str) -> bool:
    """pip would retry for minutes, and then take another build from any extra index without a word."""
    answered = threading.Event()

    def ask() -> None:
        with suppress(OSError, HTTPException), urllib.request.urlopen(f"{index}/torch/", timeout=PATIENCE):
            answered.set()

    # In a thread, because that timeout counts anew for each of a host's addresses, and not for looking them up.
    asking = threading.Thread(target=ask, daemon=True)
    asking.start()
    asking.join(PATIENCE)
    return answered.is_set()


def _is_installed(python: Path, lock: Path | None) -> bool:
    asked = subprocess.run([python, "-c", _VERSIONS, *_NEWEST], capture_output=True, text=True, check=False)
    return not asked.returncode and (lock is None or asked.stdout.split() == torch_pins(lock))


def _install_from(index: str, python: Path, lock: Path | None) -> bool:
    """The locked versions, or else the newest. A lost connection or a full disk is no reason to take another build."""
    command = [str(python), "-m", "pip", "install", "--disable-pip-version-check", "--quiet", "--index-url", index]
    for wanted in [torch_pins(lock), _NEWEST] if lock else [_NEWEST]:
        pip = subprocess.run([*command, *wanted], capture_output=True, text=True, errors="replace", check=False)
        if not pip.returncode:
            return True
        if not (is_not_offered(pip.stderr) or is_refused(pip.stderr)):
            sys.exit(f"{pip.stderr}Error: pip failed. Check the network and the free disk space, then run this again.")
    return False


def install(python: Path, machine: Machine, lock: Path | None) -> bool:
    """Say how large the download is, and install the machine's build.

    False if nothing was installed: PyTorch is there, or is to come from pip's default index with the other libraries.
    """
    if _is_installed(python, lock):
        return False
    try:
        build, standard = choose_build(machine), choose_build(machine, "CPU")
    except AddonError as error:
        sys.exit(f"Error: {_cause(error)}")
    if build.note:
        print(_cause(build.note), flush=True)
    for index in filter(_answers, build.indexes):
        print(f"Installing PyTorch for the {build.title}: about {build.gigabytes:g} GB to download", flush=True)
        if _install_from(index, python, lock):
            return True
    if build.indexes:
        print(f"PyTorch's own server cannot be reached, or has no build for the {build.title} to give.", flush=True)
    size = standard.fallback_gigabytes or standard.gigabytes
    print(f"Installing the standard build of PyTorch: about {size:g} GB to download", flush=True)
    return False
