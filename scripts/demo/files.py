"""The user's files, on the way in and out. The user's Python runs this, before anything is installed."""

import mimetypes
import re
import sys
from pathlib import Path

_TEXT = re.compile(rb"(?!P[1-6Ff]\s|#\?)[\t\n\r -~]+")
"""Such as a web page that was saved in a picture's place. PNM and HDR files also begin with text."""
_DOCUMENTS = ("text/", "video/", "audio/", "application/pdf", "application/zip")


def checked_photo(path: Path) -> Path:
    """Refuse what can be seen to be no picture without a decoder."""
    try:
        if not path.is_file():
            sys.exit(f"Error: {path} {'is not a file' if path.exists() else 'does not exist'}. Give a photo's path.")
        with path.open("rb") as file:
            head = file.read(64)
    except OSError as error:
        sys.exit(f"Error: Cannot open {path}: {error.strerror}. Check the path and its rights.")
    if not head:
        sys.exit(f"Error: {path} is empty. Copy or export it again.")
    if _TEXT.fullmatch(head) or (mimetypes.guess_type(path)[0] or "").startswith(_DOCUMENTS):
        sys.exit(f"Error: {path} is not a picture. Give a photo, such as a JPEG or a PNG.")
    return path.resolve()


def publish(results: Path, out: Path) -> None:
    """Move each finished file over the last run's. Whatever else is in `out` stays."""
    for path in sorted(filter(Path.is_file, results.rglob("*"))):
        target = out / path.relative_to(results)
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            path.replace(target)
        except OSError as error:
            sys.exit(f"Error: Cannot write {target}: {error.strerror}. Close it, or choose another folder with --out.")
