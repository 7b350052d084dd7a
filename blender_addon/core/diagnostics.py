"""A report that is safe to paste in public."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path

from .process import tail


def compose(facts: Mapping[str, object], logs: Iterable[Path], secrets: Iterable[str]) -> str:
    """Without the token, the passwords in URLs, and the name of the home folder."""
    text = "\n".join(f"{name}: {value}" for name, value in facts.items())
    text += "".join(f"\n\n--- {log.name} ---\n{said}" for log in logs if (said := tail(log)))
    for secret in filter(None, secrets):
        text = text.replace(secret, "(hidden)")
    text = re.sub(r"(?<=://)[^/\s]+@", "(hidden)@", text)
    return text.replace(str(Path.home()), "~") if Path.home().name else text
