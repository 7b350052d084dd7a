import os
import subprocess
import sys

import pytest

KERNEL = """
from texcore.compiled import compiled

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
