"""The versions that set-up installs, so that everyone has the same backend. scripts/lock_backend.py writes them."""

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


def other_pins(lock: Path) -> str:
    """PyTorch is installed first, from an index of its own, and must not be replaced afterwards."""
    return "\n".join(line for line in lock.read_text(encoding="utf-8").splitlines() if not line.startswith(_TORCH))
