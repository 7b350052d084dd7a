import subprocess
import sys
from pathlib import Path

import pytest

import texcore
from texcore.jobs import requests, results

SCRIPT = """
from texcore import MaterialRequest, Monitor, Style, Texture, TexcoreError, load, run

reveal_type(run(MaterialRequest.checked(), Monitor()).variants[0].seed)
model = load("a")
reveal_type(model.generate(16, 16) if isinstance(model, Texture) else None)
run("no request")
"""


def test_it_has_every_request_and_result():
    kinds = [*requests.REQUESTS.values(), *results.Result.__subclasses__()]
    assert all(kind.__name__ in texcore.__all__ and getattr(texcore, kind.__name__) is kind for kind in kinds)
    assert all(getattr(texcore, name) and name in dir(texcore) for name in texcore.__all__)
    with pytest.raises(AttributeError, match="Tiler"):
        texcore.Tiler  # noqa: B018


def test_only_models_bring_in_torch():
    script = """
import sys, texcore
assert "pydantic" not in sys.modules
for name in set(texcore.__all__) - {"load", "Texture", "Style"}:
    getattr(texcore, name)
assert not {"torch", "scipy", "numba"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_type_checker_sees_through_it(tmp_path):
    root = Path(__file__).parents[1]
    assert (root / "texcore" / "py.typed").exists()
    (tmp_path / "script.py").write_text(SCRIPT)
    said = subprocess.run(
        [sys.executable, "-m", "mypy", tmp_path / "script.py"], cwd=root, capture_output=True, text=True
    ).stdout
    ours = [line for line in said.splitlines() if "script.py:" in line]
    assert 'int"' in ours[0] and "ndarray" in ours[1], said
    assert [line.partition("script.py:")[2][0] for line in ours if ": error:" in line] == ["7"]
