"""The versions that set-up installs, so that everyone has the same backend. scripts/lock_backend.py writes them."""

import re
from importlib.metadata import distributions
from pathlib import Path

FOLDER = Path(__file__).with_name("versions")
PYTHONS = ("3.11", "3.12", "3.13")
_TORCH = ("torch==", "torchvision==")


def lock_for(system: str, processor: str, python: tuple[int, int]) -> Path | None:
    """A file of pip's constraints."""
    path = FOLDER / f"{system}-{processor}.txt"
    return path if f"{python[0]}.{python[1]}" in PYTHONS and path.is_file() else None


def torch_pins(lock: Path) -> list[str]:
    return [line for line in lock.read_text(encoding="utf-8").splitlines() if line.startswith(_TORCH)]


def pins_beside_torch(lock: Path | None, packages: Path) -> str:
    """pip's constraints for all that comes after PyTorch, which is in the folder `packages` already.

    PyTorch came from an index of its own. It is pinned as it is, or pip would settle any conflict by replacing it with
    the default index's build. A locked version gives way where this PyTorch sets a limit of its own.
    """
    installed = [each for each in distributions(path=[str(packages)]) if f"{each.name}==" in _TORCH]
    requirements = (text.partition(";")[0] for each in installed for text in each.requires or () if "extra" not in text)
    limited = {_project(text) for text in requirements if re.search("<|[=~]=", text)}
    locked = lock.read_text(encoding="utf-8").splitlines() if lock else []
    others = [line for line in locked if not line.startswith(_TORCH) and _project(line) not in limited]
    return "\n".join([*(f"{each.name}=={each.version}" for each in installed), *others])


def _project(requirement: str) -> str:
    return re.sub(r"[-_.]+", "-", re.split(r"[^\w.-]", requirement)[0]).lower()


def superseded(packages: Path) -> list[str]:
    """The libraries to uninstall before an update, because their successors have files of the same names."""
    return ["pi-heif"] if any(packages.glob("pi_heif-*.dist-info")) else []
