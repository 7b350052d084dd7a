"""The package works outside the checkout. It borrows this environment's dependencies, so nothing is downloaded."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PIP = [sys.executable, "-m", "pip", "--disable-pip-version-check", "--quiet"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]


def wheel(folder):
    subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", folder, ROOT], check=True)
    return next(folder.glob("texcore-*.whl"))


def git_url(folder):
    if not shutil.which("git") or not (ROOT / ".git").exists():
        pytest.skip("needs git, and a checkout")
    return f"git+{ROOT.as_uri()}"


def borrow_compiled_kernels(site):
    """Numba takes half a minute to compile them again, and trusts its cache if a source has the same date and size."""
    for cached in (ROOT / "texcore").rglob("*.nb[ic]"):
        module = cached.parents[1] / f"{cached.name.partition('.')[0]}.py"
        installed = site / module.relative_to(ROOT)
        if module.exists() and installed.exists() and installed.read_bytes() == module.read_bytes():
            shutil.copystat(module, installed)
            shutil.copy(cached, site / cached.relative_to(ROOT))


@pytest.mark.parametrize("source", [wheel, git_url])
def test_an_installed_texcore_makes_a_material(source, gravel_photo, tmp_path):
    home = tmp_path / "environment"
    venv.create(home, symlinks=os.name != "nt")
    paths = sysconfig.get_paths("venv", {"base": str(home), "platbase": str(home)})
    site, scripts = Path(paths["purelib"]), Path(paths["scripts"])
    # A folder named in a .pth file has its own .pth files ignored, so the editable checkout stays out of sight.
    (site / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    env = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}

    def run(*command):
        return subprocess.run(command, cwd=tmp_path, env=env, check=True, stdout=subprocess.PIPE, text=True).stdout

    run(scripts / "python", *PIP[1:], "install", *OFFLINE, "--ignore-installed", source(tmp_path))
    assert Path(run(scripts / "python", "-c", "import texcore; print(texcore.__file__)").strip()).is_relative_to(site)
    borrow_compiled_kernels(site)
    made = json.loads(
        run(scripts / "texcore", "material", gravel_photo, "-o", "out", "--draft", "--size", "64", "--json")
    )
    maps = made["variants"][0]["maps"]
    assert len(maps) == 5 and all((tmp_path / path).exists() for path in maps.values())
    styles = [Path(style["path"]) for style in json.loads(run(scripts / "texcore", "styles", "--json"))]
    assert styles and all(path.is_relative_to(site.resolve()) and path.exists() for path in styles)
    assert "--port" in run(scripts / "texcore-server", "--help")
