"""One cell of a manifest as a setting's value, undoing what spreadsheets and other systems do to it."""

import os
import re
import unicodedata
from pathlib import Path
from typing import Any

from texcore.errors import InputError
from texcore.jobs.fields import TextField

_TRUE = {"x", "✓", "✔", "wahr", "vrai", "verdadero", "verdadeiro", "vero", "waar", "prawda", "истина", "ja", "oui"}
_FALSE = {"falsch", "faux", "falso", "onwaar", "fałsz", "ложь", "nein", "non"}
_DATE = re.compile(r"\d+[-/.]\d+[-/.]\d*.*|\d+/\d+|\d+[-. ]+[^\W\d]{3,}.*|[^\W\d]{3,}[-. ]+\d+")


def _fold(name: str) -> str:
    return unicodedata.normalize("NFC", name).casefold()


def exists(path: Path) -> bool:
    # Path.exists raises for a name that is too long or a folder that cannot be entered.
    return os.path.exists(path)  # noqa: PTH110


def locate(text: str, base: Path) -> Path:
    """The path that `text` means, relative to `base`, whichever system's slashes, letter case and accents it has."""
    if exists(base / text):
        return base / text
    wanted = base / os.path.expanduser(text.replace("\\", "/"))  # noqa: PTH111
    found = Path(wanted.anchor)
    for part in wanted.parts[bool(wanted.anchor) :]:
        if exists(found / part):
            found /= part
            continue
        try:
            (found,) = (entry for entry in found.iterdir() if _fold(entry.name) == _fold(part))
        except (OSError, ValueError):
            return wanted
    return found


def _number(field: TextField, text: str) -> str:
    text = text.replace("−", "-")
    if re.fullmatch(r"[1-9]\d{0,2}([ '’]\d{3})+|[1-9]\d{0,2}([.,]\d{3}){2,}", text):
        return re.sub(r"\D", "", text)
    if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text) and (field.highest is None or field.highest >= 1000):
        raise InputError(
            f"Wrong {field.spelling}: {text!r} can be read in two ways. Write it without a thousands mark."
        )
    if text.endswith("%") and field.shape == "number" and re.fullmatch(r"\d+([.,]\d+)? ?%", text):
        return str(float(text[:-1].replace(",", ".")) / 100)
    return text.replace(",", ".")


def _seeds(text: str) -> str:
    if re.fullmatch(r"\d+\.0+", text):
        return text.partition(".")[0]
    if _DATE.fullmatch(text.replace("..", "-")):
        raise InputError(f"Wrong seeds: the spreadsheet turned them into the date {text!r}. Write them like 1..4.")
    if re.fullmatch(r"\d+,0\d*|[1-9]\d{0,2},\d{3}", text):
        raise InputError(
            f"Wrong seeds: {text!r} may be one number or two. Leave out the comma, or put a space after it."
        )
    return text


def cell_value(field: TextField, text: str, base: Path) -> Any:
    """The value for `field` of a cell that is not empty. Paths are relative to `base`."""
    if protected := re.fullmatch(r'="(.*)"', text):
        text = protected[1]
    if field.shape == "path":
        return locate(text.strip('"'), base)
    if field.name == "take":  # Its values hold commas.
        return text
    if field.shape in ("names", "pairs"):
        return field.gather(
            [
                part.strip()
                for part in re.split(r"[;\n]" if ";" in text or field.name == "animate" else r"[,\n]", text)
                if part.strip()
            ]
        )
    if field.shape == "text":
        return text
    text = unicodedata.normalize("NFKC", text).removeprefix("'")
    if field.shape == "flag":
        return True if text.lower() in _TRUE else False if text.lower() in _FALSE else text
    if field.shape in ("integer", "number"):
        return _number(field, text)
    if field.shape == "size":
        return re.sub(r"^(\d{1,2})[, ](\d{3})$", r"\1\2", text)
    if ";" in text and field.name in ("corners", "depth_fade") and "." not in text:
        # "1,5; 20" has decimal commas, but "0,0; 9,0; 9,9; 0,9" has pairs.
        parts = text.split(";")
        if len(parts) == (8 if field.name == "corners" else 2):
            return text.replace(",", ".")
    return _seeds(text) if field.name == "seeds" else text
