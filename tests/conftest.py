import gc
import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


def pytest_collection_finish():
    gc.freeze()  # Every full collection would otherwise walk all of PyTorch, SciPy and numba.


def pytest_unconfigure():
    gc.unfreeze()  # Or OpenImageIO reports its objects as leaked.


@pytest.fixture(scope="session")
def shared_data():
    """The folder of real test pictures, which is not part of the project."""
    folder = Path(os.environ.get("TEXCORE_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("needs the folder of real test pictures: set TEXCORE_TEST_DATA")
    return folder


@pytest.fixture(scope="session")
def gravel_photo(tmp_path_factory):
    """A 128×128 PNG of scikit-image's gravel."""
    from PIL import Image
    from skimage import data

    path = tmp_path_factory.mktemp("photo") / "gravel.png"
    Image.fromarray(data.gravel()[:128, :128]).save(path)
    return path


@pytest.fixture(scope="session")
def one_step_style(tmp_path_factory, gravel_photo):
    """A real style model file, hardly trained."""
    from texcore import TrainStyleRequest, run

    path = tmp_path_factory.mktemp("style") / "style.safetensors"
    return run(TrainStyleRequest(source=gravel_photo, output=path, steps=1, style_size=64)).model


@pytest.fixture(scope="session")
def addon_zip(tmp_path_factory):
    script = Path(__file__).parents[1] / "build_addon.py"
    folder = tmp_path_factory.mktemp("dist")
    built = subprocess.run([sys.executable, script, folder], capture_output=True, text=True, cwd=folder)
    assert built.returncode == 0, built.stderr
    return Path(built.stdout.splitlines()[-1])
