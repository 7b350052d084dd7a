"""No block of the README or the manual goes unrun."""

import pytest

from tests.docs.pages import SNIPPETS, read


def unknown(snippets):
    return [str(snippet) for snippet in snippets if snippet.language is not None and snippet.kind is None]


def test_every_block_is_of_a_kind_that_a_test_runs():
    assert not unknown(SNIPPETS), "Name the block's language, or give it a kind in pages.py and a test."


@pytest.mark.parametrize("block", ["```\nx\n```", "~~~toml\nx\n~~~", "    x", "1. Then:\n\n   ```json\n   {}\n   ```"])
def test_a_new_kind_of_block_is_noticed(block, tmp_path):
    (page := tmp_path / "page.md").write_text(f"# Title\n\n{block}\n")
    assert len(unknown(read(page))) == 1
