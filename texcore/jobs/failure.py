"""Any exception as one line and a code, for the front ends that must not show a traceback."""

import ctypes
import sys
import traceback
from dataclasses import dataclass
from pathlib import Path

from texcore.errors import DeviceError, TexcoreError

INTERNAL = "internal"
"""The code of a failure that the library did not foresee."""


def _lacks_cpp_runtime() -> bool:
    """Without it, Windows says only that some library or one of its dependencies is missing."""
    try:
        for name in ("msvcp140.dll", "vcruntime140_1.dll"):
            ctypes.CDLL(name)
    except OSError:
        return sys.platform == "win32"
    return False


@dataclass(frozen=True)
class Failure:
    code: str
    message: str

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        text = " ".join(line.strip() for line in str(error).splitlines() if line.strip())
        if isinstance(error, TexcoreError):
            return cls(error.code, text)
        if isinstance(error, MemoryError):
            return cls(DeviceError.code, "Out of memory. Close other programs or choose a smaller size.")
        if isinstance(error, OSError | ImportError) and "dll" in text.lower() and _lacks_cpp_runtime():
            remedy = "Install it from Microsoft, and try again."
            return cls(TexcoreError.code, f"Windows lacks the Microsoft Visual C++ Redistributable (x64). {remedy}")
        if isinstance(error, OSError) and error.filename and error.strerror:
            return cls(TexcoreError.code, f"Cannot use {str(error.filename)!r}: {error.strerror}. Check that path.")
        if isinstance(error, ImportError):
            return cls(INTERNAL, f"The installation is damaged ({text[:300]}). Install texcore again.")
        frames = traceback.extract_tb(error.__traceback__)
        place = f" in {Path(frames[-1].filename).name}, line {frames[-1].lineno}" if frames else ""
        return cls(INTERNAL, f"Unexpected {type(error).__name__}{place}: {text[:300].rstrip('.')}. Please report this.")
