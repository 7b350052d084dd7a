import errno
from pathlib import Path

import pytest

from blender_addon.core import files
from blender_addon.core.errors import explain


@pytest.mark.parametrize("tries", [3, 100])
def test_a_file_that_windows_holds_is_waited_for_and_then_named(tmp_path, monkeypatch, tries):
    replace, left = Path.replace, iter(range(tries))

    def held(source, target):
        if next(left, None) is None:
            return replace(source, target)
        error = PermissionError(errno.EACCES, "Access is denied", str(target))
        error.winerror = 5
        raise error

    monkeypatch.setattr(Path, "replace", held)
    monkeypatch.setattr(files.time, "sleep", lambda seconds: None)
    (tmp_path / "a").write_bytes(b"old")
    try:
        files.write_bytes(tmp_path / "a", b"new")
    except OSError as error:
        assert "open in another program" in str(explain(error))
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"new" if tries == 3 else b"old"]
