"""What pip prints, as progress and as a reason for failing."""

import re

from .errors import AddonError

_UNITS = {"kB": 1e3, "MB": 1e6, "GB": 1e9}
_CAUSES = (
    (r"No space left|Errno 28|not enough space|quota exceeded", "The disk is full. Free some space and try again."),
    (
        r"Long Path|WinError 206|File name too long",
        "The backend's path is too long. In the add-on's preferences, choose a short Backend Folder such as C:\\tx.",
    ),
    (
        r"ensurepip is not available|No module named '?(ensurepip|venv)",
        "This Blender uses the system's Python, which cannot make environments. Install the system's python3-venv "
        "package, or use a Blender from its own download page.",
    ),
    (
        r"Permission denied|Access is denied|Read-only file system|WinError 32",
        "The backend's folder cannot be written. Close other Blenders, or choose another Backend Folder in the "
        "add-on's preferences.",
    ),
    (
        r"CERTIFICATE_VERIFY_FAILED|ProxyError",
        "A proxy or firewall stopped the download. Ask for access, or choose a Wheels Folder in the add-on's "
        "preferences.",
    ),
    (
        r"ConnectTimeout|Read ?timed ?out|Connection(Reset)?Error|IncompleteRead|incomplete-download",
        "The download broke off. Check the connection and try again: finished downloads are kept.",
    ),
)


class Downloads:
    """Adds up the bytes that pip has fetched."""

    def __init__(self) -> None:
        self._finished = self._size = self._partial = 0.0

    @property
    def bytes(self) -> float:
        return self._finished + self._partial

    def read(self, line: str) -> None:
        if match := re.search(r"(?:Downloading|Using cached) \S+ \(([0-9.]+) ([kMG]B)\)", line):
            self._finished += self._size
            self._size, self._partial = float(match[1]) * _UNITS[match[2]], 0.0
        elif match := re.match(r"Progress ([0-9]+) of", line):
            self._partial = float(match[1])


def diagnose(output: str, python: str, from_folder: bool = False) -> AddonError:
    for pattern, message in _CAUSES:
        if re.search(pattern, output, re.IGNORECASE):
            return AddonError(message, "install")
    if missing := re.search(r"No matching distribution found for ([\w.-]+)", output):
        if from_folder:
            message = f"The Wheels Folder has no {missing[1]} for Python {python} on this system. Add it and try again."
        else:
            message = (
                f"{missing[1]} is not available for this Blender's Python {python}. Use an LTS version of Blender, "
                "or choose an Existing Python in the add-on's preferences."
            )
        return AddonError(message, "install")
    reason = (output.strip().splitlines() or ["no reason was given"])[-1].strip().rstrip(".")[:300]
    return AddonError(f"Set-up failed: {reason}. Try again, or press Copy Diagnostics and report it.", "install")
