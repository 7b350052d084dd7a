import errno
import itertools
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from types import SimpleNamespace

import pytest

from texcore import files
from texcore.errors import OutputError


def test_a_file_appears_whole_or_not_at_all(tmp_path):
    path = tmp_path / "new" / f"{'n' * 240}.png"
    files.write_bytes(path, b"old")
    with files.replacing(path) as partial:
        partial.write_bytes(b"new")
        assert partial.suffix == ".png" and path.read_bytes() == b"old"
    assert [file.read_bytes() for file in path.parent.iterdir()] == [b"new"]


@pytest.mark.parametrize(
    "error, raised, message",
    [
        (OSError(errno.ENOSPC, "No space"), OutputError, "disk is full"),
        (KeyboardInterrupt("stop"), KeyboardInterrupt, "stop"),
    ],
)
def test_a_failure_keeps_the_earlier_file(tmp_path, error, raised, message):
    files.write_bytes(tmp_path / "a", b"old")
    with pytest.raises(raised, match=message), files.replacing(tmp_path / "a") as partial:
        partial.write_bytes(b"half")
        raise error
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]


@pytest.mark.parametrize("failing", range(6))
@pytest.mark.parametrize("error", [OSError(errno.EIO, "Input/output error"), KeyboardInterrupt()])
def test_files_change_over_together_whichever_rename_fails(tmp_path, monkeypatch, failing, error):
    old = {"a": b"old a", "b": b"old b", "gone": b"old"}
    for name, data in old.items():
        (tmp_path / name).write_bytes(data)
    replace, calls = Path.replace, itertools.count()

    def sometimes(source, target):
        visible = {path.read_bytes()[:3] for path in tmp_path.glob("[!.]*")}
        assert visible != {b"old", b"new"}
        if next(calls) == failing:
            raise error
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", sometimes)
    with pytest.raises((OutputError, KeyboardInterrupt)), files.Changeover() as changeover:
        changeover.remove(tmp_path / "gone")
        for name in "abc":
            with changeover.staging(tmp_path / name) as partial:
                partial.write_bytes(b"new")
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == old


def test_a_little_space_is_not_called_none(tmp_path, monkeypatch):
    monkeypatch.setattr(files.shutil, "disk_usage", lambda folder: SimpleNamespace(free=4096))
    with pytest.raises(OutputError, match="has 4,096 bytes free and the result needs about 55 kB"):
        files.check_folder(tmp_path, 54_613)


def test_what_a_killed_writer_leaves_is_swept_once_it_is_old(tmp_path):
    folder = tmp_path / "[odd] *name" if os.name == "posix" else tmp_path / "[odd]"
    code = (
        "import os, sys, pathlib, texcore.files\n"
        "with texcore.files.replacing(pathlib.Path(sys.argv[1])) as partial:\n"
        "    partial.write_bytes(b'half')\n"
        "    os._exit(9)"
    )
    assert subprocess.run([sys.executable, "-c", code, folder / "a.png"], check=False).returncode == 9
    (left,) = folder.iterdir()
    files.check_folder(folder)
    assert left.name.startswith(".") and left.exists()
    with files.replacing(folder / "b.png") as running:
        running.touch()
        for path in (left, running):
            os.utime(path, (0, 0))
        files.check_folder(folder)
    assert [path.name for path in folder.iterdir()] == ["b.png"]


def test_unusable_places_are_found_beforehand(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(OutputError, match="is a folder"):
        files.check_file(tmp_path)
    with pytest.raises(OutputError, match="too full"):
        files.check_file(tmp_path / "a.png", 10**18)
    for place in ("file/a.png", "n" * 300, "nul\0l.png", "nul\0l/a.png"):
        with pytest.raises(OutputError, match="Cannot write"):
            files.check_file(tmp_path / place)
        with pytest.raises(OutputError, match="Cannot write"):
            files.write_bytes(tmp_path / place, b"")
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


def test_a_process_that_stops_writing_leaves_no_partial_file(tmp_path):
    script = """
import os, pathlib, sys, threading, time
from texcore import files
begun = threading.Event()
def write():
    while True:
        with files.replacing(pathlib.Path(sys.argv[1])) as partial:
            partial.write_bytes(b"whole")
            begun.set()
            time.sleep(0.2)
threading.Thread(target=write).start()
begun.wait()
files.stop_writing(30)
time.sleep(0.1)
os._exit(0)
"""
    subprocess.run([sys.executable, "-c", script, tmp_path / "a"], check=True)
    assert [(path.name, path.read_bytes()) for path in tmp_path.iterdir()] == [("a", b"whole")]


def held_for(monkeypatch, tries):
    """Make `Path.replace` fail as it does on Windows while another program has the file open."""
    replace, left = Path.replace, iter(range(tries))

    def held(source, target):
        if next(left, None) is None:
            return replace(source, target)
        error = PermissionError(errno.EACCES, "Access is denied")
        error.winerror = 5
        raise error

    monkeypatch.setattr(Path, "replace", held)
    monkeypatch.setattr(files.time, "sleep", lambda seconds: None)


def test_a_file_that_a_scanner_holds_for_a_moment_is_replaced(tmp_path, monkeypatch):
    held_for(monkeypatch, 3)
    files.write_bytes(tmp_path / "a.png", b"new")
    assert (tmp_path / "a.png").read_bytes() == b"new"


def test_a_file_that_a_viewer_keeps_open_is_named_and_left_whole(tmp_path, monkeypatch):
    (tmp_path / "a.png").write_bytes(b"old")
    held_for(monkeypatch, 100)
    with pytest.raises(OutputError, match="open in another program"):
        files.write_bytes(tmp_path / "a.png", b"new")
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"old"]


def test_a_folder_without_write_access_is_tried_once(tmp_path, monkeypatch):
    tries = []

    def refuse(path, *arguments, **options):
        tries.append(path)
        assert len(tries) < 5
        raise PermissionError(errno.EACCES, "Access is denied")

    with monkeypatch.context() as patch:
        patch.setattr(os, "open", refuse)
        patch.setattr(tempfile, "_os", SimpleNamespace(**vars(os) | {"name": "nt"}))
        with pytest.raises(OutputError, match="Access is denied"):
            files.check_folder(tmp_path)
    assert len(tries) == 1
