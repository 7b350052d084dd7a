"""Writing files so that a crash or a full disk never leaves half of one, nor half of a set."""

import errno
import os
import secrets
import shutil
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self

import psutil

from texcore.errors import InputError, OutputError

_PARTIAL, _SET_ASIDE = ".texcore-partial-", ".texcore-old-"
_HELD = (5, 32, 33)
"""What Windows says of a file that another program has open: access denied, a sharing violation, a lock violation."""
_WAITS = (0.01, 0.04, 0.15, 0.3, 0.5, 1, 1, 2)
"""Seconds between tries. A virus scanner or the search index lets a new file go within these."""
_admission = threading.Lock()
_being_written: set[Path] = set()


def explain(path: Path, error: OSError) -> OutputError:
    """The user's version of a failure to write `path`."""
    if error.errno in (errno.ENOSPC, errno.EDQUOT):
        return OutputError(f"The disk is full, so {path} was not written. Free some space or choose another folder.")
    if _is_held(error) and path.is_file():
        return OutputError(f"{path} is open in another program, or read-only. Close it there, and try again.")
    if os.name == "nt" and isinstance(error, FileNotFoundError) and len(str(path.absolute())) > 200:
        return OutputError(f"The path {path} is too long for Windows. Choose a shorter one, or turn on long paths.")
    return OutputError(f"Cannot write {path}: {error.strerror or error}. Choose another place.")


def _is_held(error: OSError) -> bool:
    """`open` goes through the C library, which gives Windows' reason only as a refusal."""
    code = getattr(error, "winerror", None)
    return code in _HELD or (code is None and os.name == "nt" and isinstance(error, PermissionError))


def _patiently(change: Callable[[], object]) -> None:
    """Try again for a few seconds while another program on Windows holds the file."""
    for wait in _WAITS:
        try:
            change()
            return
        except OSError as error:
            if not _is_held(error):
                raise
        time.sleep(wait)
    change()


def _partial_name(suffix: str = "") -> str:
    return f"{_PARTIAL}{os.getpid()}-{secrets.token_hex(4)}{suffix}"


def _try_writing(folder: Path) -> None:
    """Not with `tempfile`: on Windows it takes a refusal for a name in use, and tries two billion others."""
    folder.mkdir(parents=True, exist_ok=True)
    probe = folder / _partial_name()
    probe.touch(exist_ok=False)
    with suppress(OSError):
        probe.unlink()


def is_writable(folder: Path) -> bool:
    """Whether files can be made in `folder`, which is made if it is missing."""
    try:
        _try_writing(folder)
    except OSError:
        return False
    return True


def _check_name(path: Path) -> None:
    """Refuse a path that the system cannot even look up, such as one that is too long."""
    try:
        path.stat()
    except FileNotFoundError:
        pass
    except OSError as error:
        raise explain(path, error) from error
    except ValueError:
        raise OutputError(f"Cannot write {str(path)!r}: no file can have that name. Choose another.") from None


def _flush(path: Path) -> None:
    with path.open("rb+") as written:
        os.fsync(written.fileno())


class Changeover:
    """Files that take their places together as the block ends. If anything fails, all the old files stay."""

    def __init__(self) -> None:
        self._staged: dict[Path, Path] = {}
        """Each file -> the hidden one that is to become it."""
        self._obsolete: list[Path] = []

    @contextmanager
    def staging(self, path: Path) -> Iterator[Path]:
        """Yield a hidden file beside `path`, with the same suffix, to be written in its stead."""
        _check_name(path)
        partial = self._staged[path] = path.with_name(_partial_name(path.suffix))
        try:
            with _admission:
                _being_written.add(partial)
            path.parent.mkdir(parents=True, exist_ok=True)
            yield partial
            _patiently(lambda: _flush(partial))
        except OSError as error:
            raise explain(path, error) from error

    def remove(self, path: Path) -> None:
        self._obsolete.append(path)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *details: object) -> None:
        try:
            if failure is None:
                self._commit()
        finally:
            for partial in self._staged.values():
                with suppress(OSError):
                    partial.unlink()
                _being_written.discard(partial)

    def _commit(self) -> None:
        """All old files step aside before a new one appears, so that not even a power cut leaves some of each."""
        moves: list[tuple[Path, Path]] = []

        def move(source: Path, target: Path, shown: Path) -> None:
            moves.append((source, target))
            try:
                _patiently(lambda: source.replace(target))
            except OSError as error:
                raise explain(shown, error) from error

        old = [*self._obsolete, *self._staged]
        try:
            for path in old if len(old) > 1 else ():  # One rename is atomic by itself.
                if path.is_file():
                    move(path, path.with_name(f"{_SET_ASIDE}{secrets.token_hex(4)}-{path.name[-50:]}"), path)
            set_aside = [target for _, target in moves]
            for path, partial in self._staged.items():
                move(partial, path, path)
        except BaseException:
            for source, target in reversed(moves if len(old) > 1 else []):
                with suppress(OSError):
                    if not source.exists():
                        target.replace(source)
            raise
        for path in set_aside:
            with suppress(OSError):
                path.unlink()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a hidden file beside `path`, with the same suffix, that becomes `path` if the block succeeds."""
    with Changeover() as changeover, changeover.staging(path) as partial:
        yield partial


def stop_writing(patience: float = 1.0) -> None:
    """For a thread that is about to end the process: no new file is begun, and those in hand get a moment to end."""
    _admission.acquire()
    deadline = time.monotonic() + patience
    while _being_written and time.monotonic() < deadline:
        time.sleep(0.01)


def write_bytes(path: Path, data: bytes) -> None:
    with replacing(path) as partial:
        partial.write_bytes(data)


def partial_files(pid: int | None = None) -> str:
    """A glob for the hidden files that process `pid`, or any process, is writing."""
    return f"{_PARTIAL}*" if pid is None else f"{_PARTIAL}{pid}-*"


def sweep(folder: Path) -> None:
    """Remove the hidden files that killed processes left in `folder`.

    A worker on another machine may share the folder, so a file written in the last hour stays whatever its process.
    """
    for partial in folder.glob(partial_files()):
        with suppress(OSError, ValueError):
            owner = int(partial.name.removeprefix(_PARTIAL).partition("-")[0])
            if not psutil.pid_exists(owner) and time.time() - partial.stat().st_mtime > 3600:
                partial.unlink()


def _amount(size: int) -> str:
    unit, name = (1e6, "MB") if size >= 1e7 else (1e3, "kB") if size >= 1e4 else (1, "bytes")
    return f"{size / unit:,.0f} {name}"


def check_folder(folder: Path, needed_bytes: int = 0) -> None:
    """Make `folder`, and find out now, not after training, whether `needed_bytes` can be written there."""
    _check_name(folder)
    try:
        _try_writing(folder)
        free = shutil.disk_usage(folder).free
    except OSError as error:
        raise explain(folder, error) from error
    if free < needed_bytes:
        raise OutputError(
            f"The disk is too full: {folder} has {_amount(free)} free and the result needs about "
            f"{_amount(needed_bytes)}. Free some space or choose another folder."
        )
    sweep(folder)


def check_file(path: Path, needed_bytes: int = 0) -> None:
    """`check_folder` for one file."""
    _check_name(path)
    if path.is_dir():
        raise OutputError(f"{path} is a folder. Give the name of a file to write.")
    check_folder(path.parent, needed_bytes)


def check_not_input(output: Path, source: Path | None, role: str) -> None:
    """Refuse to write over `source`, under any of its names. `role` is what the user calls it."""
    with suppress(OSError, ValueError):
        if source and output.samefile(source):
            raise InputError(f"The result would replace the {role} {source}. Choose another output.")
