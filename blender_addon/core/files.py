"""Names that stay in their folder, and files that are whole or absent."""

import itertools
import os
import re
import secrets
import time
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from .errors import is_held_open
from .steps import MORE, Steps, T

_WAITS = (0.01, 0.04, 0.15, 0.3, 0.5, 1)


def patiently(change: Callable[..., T], *arguments: Path) -> T:
    """Try again for two seconds while a virus scanner or a viewer on Windows holds the file."""
    for wait in _WAITS:
        try:
            return change(*arguments)
        except OSError as error:
            if not is_held_open(error):
                raise
        time.sleep(wait)
    return change(*arguments)


def safe_name(text: str) -> str:
    """`text` as one file name that is legal everywhere. It is short, as Windows allows a path 260 characters."""
    name = re.sub(r'[\x00-\x1f\x7f<>:"/\\|?*\ud800-\udfff]', "_", unicodedata.normalize("NFC", text))
    name = name.strip(" .")[:40].rstrip(" .")
    if re.fullmatch(r"(con|prn|aux|nul|com[0-9]|lpt[0-9])(\..*)?", name, re.IGNORECASE):
        name = f"_{name}"
    return name or "untitled"


def numbered(name: str) -> Iterator[str]:
    """name, name_2, name_3, ..., each of them a safe name."""
    name = safe_name(name)
    yield name
    for number in itertools.count(2):
        yield f"{name[: 39 - len(str(number))]}_{number}"


def new_folder(parent: Path, name: str) -> Path:
    """Make a folder that nobody else has, so that earlier results and Undo keep their files."""
    parent.mkdir(parents=True, exist_ok=True)
    names = numbered(name)
    while True:
        folder = parent / next(names)
        with suppress(FileExistsError):
            folder.mkdir()
            return folder


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a hidden file beside `path` that becomes `path` if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".texcore-partial-{os.getpid()}-{secrets.token_hex(4)}{path.suffix}")
    try:
        yield partial
        patiently(partial.replace, path)
    finally:
        with suppress(OSError):
            partial.unlink()


def write_bytes(path: Path, data: bytes) -> None:
    with replacing(path) as partial:
        partial.write_bytes(data)


def copy_file(source: Path, target: Path) -> Steps[None]:
    with source.open("rb") as reading, replacing(target) as partial, partial.open("wb") as writing:
        while chunk := reading.read(1 << 20):
            writing.write(chunk)
            yield MORE


def link_or_copy(source: Path, target: Path) -> Steps[None]:
    """On one disk this takes no time and no space."""
    try:
        with replacing(target) as partial:
            os.link(source, partial)
    except OSError:
        yield from copy_file(source, target)
