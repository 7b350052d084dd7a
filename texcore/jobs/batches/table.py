"""A CSV file as spreadsheets save it, in any encoding and with any separator, as rows of text."""

import codecs
import csv
import io
import locale
import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import dataclass

MAX_ROWS = 100_000
_MAX_TITLE_ROWS = 50
_SEPARATORS = ",;\t|"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
_CODE_PAGES = (
    *("cp1252", "mac_roman", "cp850", "cp437", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257"),
    *("cp874", "cp932", "gb18030", "cp949", "cp950"),
)


@dataclass(frozen=True)
class Table:
    header: list[str]
    rows: list[tuple[int, list[str]]]
    """(line number, trimmed cells), without empty rows and comments."""
    unclosed: frozenset[int] = frozenset()
    """The lines at which a quote is left open, and swallows those after it."""


def _encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, the zero bytes of the header's ASCII letters give a wide encoding away.
    zeros = [data[start:4000:4].count(0) for start in range(4)]
    if sum(zeros) < 4:
        return None
    order = "le" if zeros[3] > zeros[0] else "be"
    return f"utf-{32 if min(zeros[1], zeros[2]) > max(zeros) / 2 else 16}-{order}"


def decodings(data: bytes) -> Iterator[tuple[str, str]]:
    """(encoding, text) for each way to read `data`, likeliest first. There is just one if it is Unicode."""
    if data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise ValueError("it is a workbook. Save it as CSV")
    declared = _encoding(data)
    try:
        yield "unicode", data.decode(declared or "utf-8")
        return
    except UnicodeError:
        if declared:
            raise ValueError(f"it is not valid {declared.upper()} text. Save it again as CSV UTF-8") from None
    for encoding in dict.fromkeys((locale.getencoding(), *_CODE_PAGES)):
        try:
            yield encoding, data.decode(encoding)
        except (UnicodeError, LookupError):
            continue


def _trim(cell: str) -> str:
    """Without the invisible marks and a terminal's colour codes that pasting brings along."""
    visible = re.sub("[\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff]|\x1b\\[[0-9;]*m", "", cell)
    return unicodedata.normalize("NFC", visible).strip()


def _is_closed(lines: list[str], separator: str) -> bool:
    """Whether a record of several lines is valid CSV. Spaces after a closing quote are let pass."""
    text = re.sub(f'" +(?={re.escape(separator)}|$)', '"', "".join(lines), flags=re.MULTILINE)
    try:
        list(csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True))
    except csv.Error:
        return False
    return True


def _records(text: str, separator: str, unclosed: set[int]) -> Iterator[tuple[int, list[str]]]:
    lines = io.StringIO(text, newline=None).readlines()
    csv.field_size_limit(max(csv.field_size_limit(), len(text) + 1))
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    for record in reader:
        cells, own = [_trim(cell) for cell in record], lines[line - 1 : reader.line_num]
        if "".join(own[1:]).strip() and not _is_closed(own, separator):
            unclosed.add(line)
        if line in unclosed or (any(cells) and not re.match(r"#(\s|$)|```\w*$", cells[0])):
            yield line, cells
        line = reader.line_num + 1
        if line > MAX_ROWS:
            raise ValueError(f"it has more than {MAX_ROWS:,} rows. Split it")


def read_table(text: str, header_score: Callable[[list[str]], int]) -> Table | None:
    """The rows under the header: the row, by any separator, that scores best. None if all score 0."""
    text = text.rstrip("\x1a\0")
    if "\0" in text:
        raise ValueError("it is not a text file. Give a CSV file or a folder of examples")
    declared = re.match(r'\ufeff*"?sep=(.)"?[,;\t]*[\r\n]', text, re.IGNORECASE)
    best: tuple[tuple[int, int], Table] | None = None
    for separator in declared[1] if declared and declared[1] not in '" \r' else _SEPARATORS:
        unclosed: set[int] = set()
        records = list(_records(text, separator, unclosed))
        scores = [header_score(cells) for _, cells in records[:_MAX_TITLE_ROWS]]
        if any(scores):
            at = scores.index(max(scores))
            table = Table(records[at][1], records[at + 1 :], frozenset(unclosed))
            # With one column, the right separator is one that splits no row.
            rank = scores[at], -sum(any(cells[len(table.header) :]) for _, cells in table.rows)
            if best is None or rank > best[0]:
                best = rank, table
    return best[1] if best else None
