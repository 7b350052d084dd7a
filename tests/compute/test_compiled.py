import os
import subprocess
import sys

import pytest

KERNEL = """
from texcore.compute.compiled import compiled

@compiled(fastmath=True)
def twice(x):
    return 2 * x

print(twice(21))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="moves the user's cache with XDG_CACHE_HOME")
@pytest.mark.parametrize("blocked", [1, 2, 3])
def test_a_kernel_runs_and_is_cached_in_the_first_place_that_can_be_written(tmp_path, blocked):
    places = [tmp_path / name for name in ("chosen", "__pycache__", "home")]
    for place in places[:blocked]:
        place.touch()  # A file in a folder's place stops even root.
    (tmp_path / "kernel.py").write_text(KERNEL)
    variables = {"NUMBA_CACHE_DIR": str(places[0]), "XDG_CACHE_HOME": str(places[2]), "HOME": str(places[2])}
    ran = subprocess.run([sys.executable, tmp_path / "kernel.py"], env=os.environ | variables, capture_output=True)
    assert ran.stdout.strip() == b"42", ran.stderr
    cached = {tmp_path / file.relative_to(tmp_path).parts[0] for file in tmp_path.rglob("*.nbi")}
    assert cached == set(places[blocked : blocked + 1])


def test_a_cached_kernel_is_loaded_without_the_compiler(tmp_path):
    (tmp_path / "kernel.py").write_text(KERNEL + "import sys; print('numba.np.linalg' in sys.modules)")
    said = [subprocess.run([sys.executable, tmp_path / "kernel.py"], capture_output=True).stdout.split() for _ in "12"]
    assert said == [[b"42", b"True"], [b"42", b"False"]], "Does compiled.py name this series of numba?"
