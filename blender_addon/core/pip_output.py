"""What pip prints, as progress and as a reason for failing."""

import re

from .errors import AddonError

_UNITS = {"kB": 1e3, "MB": 1e6, "GB": 1e9}
_REFUSED = r"\b40[137] Client Error|HTTP error 40[137]"
_SERVER_FAILS = r"\b5\d\d Server Error|too many 5\d\d error|HTTP error 5\d\d|\b429 Client Error"
_UNREACHABLE = r"NewConnectionError|NameResolutionError|ConnectTimeout|Could not fetch URL .*connection error"
_BROKEN_OFF = (
    r"Read ?timed ?out|Connection(Reset|Aborted)?Error|Connection (broken|aborted)|IncompleteRead|incomplete-download"
    r"|DO NOT MATCH THE HASHES|Wheel .* is invalid"
)
_MISSING = r"[Nn]o matching distributions? (?:found for|available for your environment:)\s+([\w.-]+)"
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
        r"Visual C\+\+|msvcp140",
        "Windows lacks the Microsoft Visual C++ Redistributable (x64), which PyTorch needs. Install it from "
        "Microsoft, and try again.",
    ),
    (_REFUSED, "The server, a proxy or a firewall refused the download. Ask for access, or choose a Wheels Folder."),
    (_SERVER_FAILS, "The download server has a fault. Try again later: finished downloads are kept."),
    (_UNREACHABLE, "The download server cannot be reached. Check the connection and try again."),
    (_BROKEN_OFF, "The download broke off. Check the connection and try again: finished downloads are kept."),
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


def index_errors(log: str, output: str) -> str:
    """Why pip could not read an index's page of the package that it then called missing. A 404 is an answer."""
    if not (missing := re.search(_MISSING, output)):
        return ""
    page = re.sub(r"[-_.]+", "-", missing[1])
    found = re.findall(rf"Could not fetch URL https?://\S+/{page}/: (?!404).*", log, re.IGNORECASE)
    return "\n".join(found)


def _cause(output: str) -> str | None:
    return next((pattern for pattern, _ in _CAUSES if re.search(pattern, output, re.IGNORECASE)), None)


def is_refused(output: str) -> bool:
    return _cause(output) == _REFUSED


def found_nothing(output: str) -> bool:
    """For whatever reason. Where a constraint names the package, as a studio's may, pip calls that a conflict."""
    return bool(re.search(f"{_MISSING}|ResolutionImpossible", output))


def is_not_offered(output: str) -> bool:
    """Whether pip could read every index, and none had what was asked for."""
    return _cause(output) is None and found_nothing(output)


def broke_off(output: str) -> bool:
    """Whether a download had begun, and then failed in a way that may pass."""
    return "Downloading " in output and _cause(output) in (_SERVER_FAILS, _UNREACHABLE, _BROKEN_OFF)


def diagnose(output: str, python: str, from_folder: bool = False) -> AddonError:
    if cause := _cause(output):
        return AddonError(dict(_CAUSES)[cause], "install")
    if missing := re.search(_MISSING, output):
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
