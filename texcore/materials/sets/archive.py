"""A zip, checked against the limits before anything is unpacked, and unpacked only into a scratch folder."""

import lzma
import re
import stat
import struct
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

from texcore import limits
from texcore.errors import InputError
from texcore.files import explain

_DAMAGE = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, struct.error, EOFError, ValueError, OSError)
_BYTES_PER_NAME = 1024
"""What a zip's directory may spend on each of the most files that are allowed."""


def is_zip(path: Path) -> bool:
    """By its first bytes. A file that is only named so counts too, so that it is refused as a damaged zip."""
    with suppress(OSError, ValueError):
        if path.is_file():
            with path.open("rb") as file:
                return file.read(4) in (b"PK\x03\x04", b"PK\x05\x06") or path.suffix.lower() == ".zip"
    return False


@dataclass
class ZipTotals:
    """What the zips of one source hold so far, those within others included."""

    files: int = 0
    packed: int = 0
    unpacked: int = 0


class Archive(ExitStack):
    def __init__(self, file: Path, shown: str, totals: ZipTotals) -> None:
        super().__init__()
        self._shown, self._scratch = shown, ""
        try:
            self._check_directory(file)
            self._zip = self.enter_context(zipfile.ZipFile(file))
        except (*_DAMAGE, NotImplementedError) as error:
            raise InputError(f"{shown} is cut off, damaged or no zip. Download it again.") from error
        self._members = [member for member in self._zip.infolist() if not member.filename.endswith(("/", "\\"))]
        totals.files += len(self._members)
        totals.packed = max(totals.packed, file.stat().st_size)
        totals.unpacked += sum(member.file_size for member in self._members)
        if problem := self._excess(totals):
            self.close()
            raise self._too_much(problem)

    def _too_much(self, problem: str) -> InputError:
        return InputError(f"{self._shown} {problem}. Unzip what you need, and choose that folder.")

    def _check_directory(self, file: Path) -> None:
        """Python reads the whole directory on opening, which takes long if it lists millions of files."""
        with file.open("rb") as reading:
            reading.seek(max(0, file.stat().st_size - (1 << 16) - 22))
            _, found, record = reading.read().rpartition(b"PK\x05\x06")
        (size,) = struct.unpack_from("<I", record, 8) if found else (0,)
        if limits.MAX_ZIP_FILES * _BYTES_PER_NAME < size < 0xFFFFFFFF:
            raise self._too_much(f"holds more than the limit of {limits.MAX_ZIP_FILES:,} files")

    def _excess(self, totals: ZipTotals) -> str:
        if totals.files > limits.MAX_ZIP_FILES:
            return f"holds more than the limit of {limits.MAX_ZIP_FILES:,} files"
        if totals.unpacked > limits.MAX_ZIP_BYTES:
            return f"unpacks to more than the limit of {limits.MAX_ZIP_BYTES >> 30} GB"
        if any(member.file_size > limits.MAX_ZIP_FILE_BYTES for member in self._members):
            return f"holds a file larger than the limit of {limits.MAX_ZIP_FILE_BYTES >> 30} GB"
        if totals.unpacked > max(limits.ZIP_RATIO_FROM, limits.MAX_ZIP_RATIO * totals.packed):
            return f"unpacks to more than the limit of {limits.MAX_ZIP_RATIO} times its size"
        return ""

    def members(self) -> Iterator[tuple[str, Callable[[], Path]]]:
        """Each file's name, and a function that unpacks it, once."""
        for number, member in enumerate(self._members):
            name = member.filename
            if not member.flag_bits & 0x800:  # A Mac writes UTF-8 without saying so.
                with suppress(UnicodeError):
                    name = name.encode("cp437").decode()
            yield name, cache(partial(self._extract, member, number))

    def _extract(self, member: zipfile.ZipInfo, number: int) -> Path:
        if member.flag_bits & 1:
            raise InputError(f"{self._shown} has a password. Unzip it, and choose that folder.")
        if stat.S_ISLNK(member.external_attr >> 16):
            raise InputError(f"{member.filename} in {self._shown} is a link. Zip the file itself.")
        suffix = re.search(r"\.[A-Za-z0-9]{1,5}$|$", member.filename)
        target = Path(tempfile.gettempdir())
        try:
            self._scratch = self._scratch or self.enter_context(tempfile.TemporaryDirectory(prefix="texcore-"))
            target = Path(self._scratch, f"{number}{suffix[0] if suffix else ''}")
            with target.open("wb") as writing:
                writing.writelines(self._chunks(member))
        except OSError as error:
            raise explain(target, error) from error
        return target

    def _chunks(self, member: zipfile.ZipInfo) -> Iterator[bytes]:
        try:
            with self._zip.open(member) as reading:
                # Python stops at the size that the zip states. Small reads keep bzip2 and LZMA near it.
                while chunk := reading.read(1 << 20 if member.compress_type <= zipfile.ZIP_DEFLATED else 1 << 12):
                    yield chunk
        except NotImplementedError as error:
            raise self._too_much("is packed in a way that cannot be read here") from error
        except _DAMAGE as error:
            raise InputError(f"{member.filename} in {self._shown} is damaged. Download the zip again.") from error
