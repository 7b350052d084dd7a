"""Which PyTorch demo.py and check.py install: the real pip, with tiny wheels in indexes of our own."""

import os
import socket
import subprocess
import threading
import time
import venv
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pip
import pytest

from blender_addon.core import builds
from blender_addon.core.hardware import Machine, Nvidia
from scripts import environments, pytorch
from tests.addon.test_installer import make_wheel

NO_GPU, GPU = Machine("linux", "x86_64"), Machine("linux", "x86_64", Nvidia(581, 8.9))


def offer(index, name, *versions, requires=""):
    wheels = [make_wheel(index / name, name, requires=requires, version=version) for version in versions]
    (index / name / "index.html").write_text("".join(f'<a href="{wheel.name}">{wheel.name}</a>' for wheel in wheels))


def offer_build(tmp_path, build, *versions):
    for name in ("torch", "torchvision"):
        offer(tmp_path / "own" / build, name, *(f"{version}+{build}" for version in versions))


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Installs a backend for a machine, and gives the versions that it got. PyTorch's own server is `own`."""
    for name in [name for name in os.environ if name.startswith("PIP_")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("PIP_CONFIG_FILE", os.devnull)
    monkeypatch.setenv("PIP_INDEX_URL", (default := tmp_path / "default").as_uri())
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    for name in ("torch", "torchvision", "numpy"):
        offer(default, name, "1.0", "2.0")
    offer(
        default, "backend", "1.0", requires="".join(f"Requires-Dist: {n}\n" for n in ("torch", "torchvision", "numpy"))
    )
    (lock := tmp_path / "lock.txt").write_text("numpy==1.0\ntorch==1.0\ntorchvision==1.0\n")
    venv.create(folder := tmp_path / "env")
    packages = next(folder.rglob("site-packages"))
    # Our own pip, with nothing else of ours. To install one takes seconds.
    (packages / "pip").mkdir()
    (packages / "pip" / "__init__.py").write_text(
        f"__path__ = [{str(Path(pip.__file__).parent)!r}]\n__version__ = '99'"
    )

    def run(machine, *more):
        environments.install(folder, machine, lock, "backend", *more)
        return dict(path.stem.split("-") for path in packages.glob("*.dist-info"))

    with ThreadingHTTPServer(("127.0.0.1", 0), partial(SimpleHTTPRequestHandler, directory=tmp_path)) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        monkeypatch.setattr(builds, "_PYTORCH", f"http://127.0.0.1:{server.server_port}/own/")
        yield run
        server.shutdown()


def test_no_gpu_gets_the_cpu_build_once(install, tmp_path, capsys, monkeypatch):
    offer_build(tmp_path, "cpu", "1.0", "2.0")
    offer_build(tmp_path, "cu130", "1.0")
    assert install(NO_GPU) == {"torch": "1.0+cpu", "torchvision": "1.0+cpu", "numpy": "1.0", "backend": "1.0"}
    assert "CPU: about 0.4 GB" in capsys.readouterr().out
    # As when check.py follows demo.py.
    assert install(NO_GPU, "numpy")["torch"] == "1.0+cpu" and "PyTorch" not in capsys.readouterr().out
    monkeypatch.setattr(subprocess, "run", lambda *_, **__: pytest.fail("Nothing is left to install."))
    install(NO_GPU)


def test_a_gpu_gets_the_first_build_that_is_offered_even_if_not_the_locked_one(install, tmp_path, capsys):
    offer_build(tmp_path, "cpu", "1.0")
    offer_build(tmp_path, "cu126", "2.0")
    assert install(GPU) == {"torch": "2.0+cu126", "torchvision": "2.0+cu126", "numpy": "1.0", "backend": "1.0"}
    assert "NVIDIA GPU: about 3.5 GB" in capsys.readouterr().out


def test_a_silent_server_is_soon_given_up_for_the_default_index(install, capsys, monkeypatch):
    monkeypatch.setattr(pytorch, "PATIENCE", 0.3)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        monkeypatch.setattr(builds, "_PYTORCH", f"http://127.0.0.1:{silent.getsockname()[1]}/")
        start = time.monotonic()
        assert install(NO_GPU)["torch"] == "1.0"
    assert time.monotonic() - start < 60  # pip alone would wait for 90 s.
    said = capsys.readouterr().out
    assert "cannot be reached" in said and said.index("about 3 GB") < said.index("Installing backend")


def test_a_broken_download_is_no_reason_to_take_the_large_build(install, tmp_path):
    offer_build(tmp_path, "cpu", "1.0")
    next((tmp_path / "own" / "cpu" / "torch").glob("*.whl")).write_bytes(b"PK")
    with pytest.raises(SystemExit, match="pip failed"):
        install(NO_GPU)
    assert not list((tmp_path / "env").glob("installed-*"))


def test_a_machine_without_pytorch_is_told_so(install):
    with pytest.raises(SystemExit, match=r"no longer made for Intel Macs\.$"):
        install(Machine("darwin", "x86_64"))
