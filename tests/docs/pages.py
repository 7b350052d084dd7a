"""The snippets of the README and the manual, read from the pages, and the kind of each."""

import re
import shlex
from dataclasses import dataclass
from pathlib import Path

import pytest
from markdown_it import MarkdownIt

from texcore.jobs.requests import REQUESTS

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs" / "manual").glob("*.md"))]
COMMANDS = (*REQUESTS, "batch", "styles")
_PROGRAMS = r"texcore|texcore-server|python3?|pip3?|pipx|uv|git|dask|curl|jq|blender"


@dataclass(frozen=True)
class Snippet:
    page: Path
    line: int
    language: str | None
    """That of a block, which may be empty. None for inline code."""
    text: str

    def __str__(self):
        return f"{self.page.name}:{self.line}" + (f" {self.text}" if self.language is None else "")

    @property
    def kind(self):
        """Which tests run it. None for inline code that is only a name, and for a block that no test knows."""
        text = self.text
        if self.language == "python" or (self.language is None and re.fullmatch(r"[\w.]+\(.*\)|import \w+", text)):
            return "addon" if "bpy" in text else "python"
        if self.language == "sh":
            return "curl" if re.search(r"(?m)^curl ", text) else "shell"
        if self.language is not None:
            return {"console": "console", "csv": "manifest"}.get(self.language)
        for kind, pattern in {
            "server": r"(texcore-server|python -m texcore_server)( .*)?",
            "shell": rf"({_PROGRAMS}) .+|({'|'.join(COMMANDS)}) [A-Z].*",
            "option": rf"(({'|'.join(COMMANDS)}) )?--?[a-z].*",
            "name": r"texcore(\.\w+)+",
            "route": r"(GET|POST|PUT|PATCH|DELETE) /.*",
            "answer": r"\{.*\}",
        }.items():
            if re.fullmatch(pattern, text):
                return kind
        return None


def read(page):
    line = 0
    for token in MarkdownIt().enable("table").parse(page.read_text(encoding="utf-8")):
        line = token.map[0] + 1 if token.map else line
        if token.type in ("fence", "code_block"):
            yield Snippet(page, line, token.info.strip(), token.content)
        yield from (
            Snippet(page, line, None, part.content) for part in token.children or () if part.type == "code_inline"
        )


SNIPPETS = [snippet for page in PAGES for snippet in read(page)]


def of_kind(kind):
    """Where pages repeat a text, the first."""
    found = {}
    for snippet in SNIPPETS:
        if snippet.kind == kind:
            found.setdefault(snippet.text, snippet)
    assert found, f"No page has a snippet of the kind {kind}. Mend its pattern, or remove its test."
    return list(found.values())


def each(kind):
    return pytest.mark.parametrize("snippet", of_kind(kind), ids=str)


def first(page, kind):
    """The first block of that kind on a page of the manual."""
    return next(one for one in SNIPPETS if (one.page.name, one.kind) == (page, kind) and one.language)


def lines(text):
    """The commands of a shell's text, each on one line."""
    return [line for line in text.replace("\\\n", "").splitlines() if shlex.split(line, comments=True)]


def rooted(text, folder):
    """`text` with its absolute paths moved into `folder`."""
    return re.sub(r"""(?<=[\s"'=])/(?=\w)""", lambda _: f"{folder.as_posix()}/", text)
