"""OpenImageIO takes only UTF-8 paths, and a Linux file name can be any bytes. It also makes up a blank
picture for any name that ends in .null.
"""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def oiio_path(path: Path) -> Iterator[str]:
    """A name under which OpenImageIO can open `path`: its own, or else a temporary link's."""
    if path.suffix.lower() not in (".null", ".nul") and not any("\ud800" <= letter <= "\udfff" for letter in str(path)):
        yield str(path)
        return
    with tempfile.TemporaryDirectory(prefix="texcore-") as folder:
        link = Path(folder, "picture")
        link.symlink_to(path.absolute())
        yield str(link)
