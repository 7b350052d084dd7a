"""Where the add-on's data goes on each system."""

from collections.abc import Mapping
from pathlib import Path


def shared_folder(system: str, variables: Mapping[str, str], home: Path) -> Path:
    """For the user's own work. Blender's folder for an extension is deleted with it, and is new with each version."""
    if system == "win32":
        return Path(variables.get("LOCALAPPDATA") or home / "AppData" / "Local", "texcore")
    if system == "darwin":
        return home / "Library" / "Application Support" / "texcore"
    return Path(variables.get("XDG_DATA_HOME") or home / ".local" / "share", "texcore")


def backend_folder(system: str, extension: Path, shared: Path, blender: tuple[int, ...]) -> Path:
    """Under the extension's folder, PyTorch's deepest files would pass Windows' limit of 260 characters."""
    return shared / f"{blender[0]}.{blender[1]}" if system == "win32" else extension / "backend"
