"""Child processes that inherit nothing of Blender's Python, and whose output is read without waiting."""

import os
import select
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import IO, Any

from .steps import Steps, Timeout

_FOREIGN = {"VIRTUAL_ENV", "__PYVENV_LAUNCHER__", "OCIO", "PIP_TARGET", "PIP_PREFIX", "PIP_ROOT", "PIP_USER"}
_LINUX_CERTIFICATES = (
    "/etc/ssl/certs/ca-certificates.crt",
    "/etc/pki/ca-trust/extracted/pem/tls-ca-bundle.pem",
    "/etc/ssl/ca-bundle.pem",
    "/etc/ssl/cert.pem",
)
"""Where Debian, Red Hat, SUSE and others list the authorities that the system trusts."""


def _is_blenders_own(certificates: str) -> bool:
    """Blender points SSL_CERT_FILE at its own list unless the user has set it. That list lacks a studio's proxy."""
    path = Path(certificates)
    return path.parts[-2:] == ("certifi", "cacert.pem") and path.resolve().is_relative_to(Path(sys.prefix).resolve())


def clean_environment(inherited: Mapping[str, str]) -> dict[str, str]:
    """Without what would make a child import, or pip install into, the host's packages. Proxies stay, for downloads."""
    kept = {
        name: value
        for name, value in inherited.items()
        if not name.upper().startswith("PYTHON") and name.upper() not in _FOREIGN
    }
    if _is_blenders_own(kept.get("SSL_CERT_FILE", "")):
        del kept["SSL_CERT_FILE"]
        # Windows and macOS keep their certificates in a store, which pip and the backend ask. Linux has a file.
        if sys.platform == "linux":
            found = next(filter(os.path.isfile, _LINUX_CERTIFICATES), inherited["SSL_CERT_FILE"])
            kept["SSL_CERT_FILE"] = found
    return kept | {"PYTHONUTF8": "1", "PYTHONUNBUFFERED": "1"}


def spawn(command: Sequence[object], extra: Mapping[str, str] | None = None, **options: Any) -> subprocess.Popen[bytes]:
    """Start `command` with no console window. Its standard input closes when this process ends, however it ends."""
    return subprocess.Popen(
        [str(part) for part in command],
        env={**clean_environment(os.environ), **(extra or {})},
        stdin=subprocess.PIPE,
        creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        **options,
    )


def read_available(pipe: IO[bytes]) -> bytes:
    if sys.platform == "win32":
        import _winapi
        import msvcrt

        try:
            waiting = _winapi.PeekNamedPipe(msvcrt.get_osfhandle(pipe.fileno()))[0]
        except OSError:
            waiting = 0
    else:
        poll = select.poll()
        poll.register(pipe, select.POLLIN)
        waiting = bool(poll.poll(0))
    return os.read(pipe.fileno(), 1 << 16) if waiting else b""


def short_output(command: Sequence[object], seconds: float = 10) -> Steps[str]:
    """What a quick command prints. Nothing if it is missing, fails or hangs."""
    try:
        child = spawn(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL)
    except OSError:
        return ""
    timeout = Timeout(seconds)
    try:
        while child.poll() is None and not timeout.is_over():
            yield None
        return child.communicate()[0].decode(errors="replace") if child.returncode == 0 else ""
    finally:
        child.kill()


def tail(log: Path, size: int = 4000) -> str:
    try:
        with log.open("rb") as file:
            file.seek(max(0, file.seek(0, os.SEEK_END) - size))
            return file.read().decode(errors="replace").strip()
    except OSError:
        return ""
