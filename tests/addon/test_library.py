import base64
import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from safetensors.numpy import save_file

from blender_addon.core.errors import AddonError
from blender_addon.core.files import new_folder, numbered, safe_name
from blender_addon.core.library import Library, read_entry
from blender_addon.core.steps import finish
from texcore.networks.model_info import ModelInfo
from texcore.values import safe_name as backend_name

ROOT = Path(__file__).parents[2]


def write_model(path, kind="texture", **more):
    info = ModelInfo(kind=kind, network="funnel", seconds=3, thumbnail=base64.b64encode(b"png").decode(), **more)
    path.parent.mkdir(parents=True, exist_ok=True)
    save_file({"weight": np.zeros(99, np.float32)}, path, {"texcore": info.model_dump_json()})
    return path


@pytest.fixture
def library(tmp_path):
    library = Library(tmp_path / "a [library]")
    write_model(library.path("brick"))
    write_model(library.path("Wave"), "style")
    return library


def names(library):
    return [entry.name for entry in finish(library.scan())]


@given(st.text() | st.text("./\\: ac"))
def test_no_name_leaves_its_folder(text):
    assert Library(Path("/library")).path(text).parent == Path("/library")
    series = numbered(text)
    for name in (next(series), next(series)):
        assert name == safe_name(name) == backend_name(name)
        assert Path("/a", name).resolve().parent == Path("/a")


def test_folders_are_never_reused(tmp_path):
    assert [new_folder(tmp_path, "../x").name for _ in range(3)] == ["_x", "_x_2", "_x_3"]


def test_listing_skips_what_is_not_a_model(library):
    (library.folder / "junk.safetensors").write_bytes(b"\xff" * 40)
    write_model(library.folder / "._brick.safetensors")
    write_model(library.path("critic"), "discriminator")
    assert [(e.name, e.kind, e.thumbnail) for e in finish(library.scan())] == [
        ("brick", "texture", b"png"),
        ("Wave", "style", b"png"),
    ]
    write_model(library.path("junk"))
    assert "junk" in names(library)


def test_rename_delete_import_export(library, tmp_path):
    assert library.rename("brick", "../../mur é") == "_.._mur é"
    assert library.rename("Wave", "wave") == "wave"
    with pytest.raises(AddonError, match="already has"):
        library.rename("wave", "_.._mur é")
    exported = finish(library.export("wave", tmp_path / "wave"))
    assert finish(library.add(exported)).name == "wave_2"
    library.delete("wave")
    assert names(library) == ["_.._mur é", "wave_2"]
    with pytest.raises(AddonError, match="no longer"):
        library.delete("wave")


def test_bad_files_are_not_imported(library, tmp_path):
    whole = write_model(tmp_path / "whole.safetensors").read_bytes()
    for content, words in (
        (whole[:-9], "cut off"),
        (whole[:30], "damaged"),
        (b"", "damaged"),
        (b"\x89PNG" * 9, "not a"),
    ):
        (tmp_path / "bad.safetensors").write_bytes(content)
        with pytest.raises(AddonError, match=words):
            finish(library.add(tmp_path / "bad.safetensors"))
    with pytest.raises(AddonError, match="newer"):
        finish(library.add(write_model(tmp_path / "new.safetensors", format=4)))
    assert names(library) == ["brick", "Wave"]


@given(st.recursive(st.none() | st.integers() | st.text(), lambda inner: st.lists(inner), max_leaves=4), st.data())
def test_any_metadata_is_read_or_refused(tmp_path_factory, value, data):
    info = {"format": 1, "kind": "texture", "network": "funnel", "seconds": 1, "thumbnail": ""}
    info[data.draw(st.sampled_from(sorted(info)))] = value
    path = tmp_path_factory.getbasetemp() / "fuzzed.safetensors"
    save_file({"weight": np.zeros(1)}, path, {"texcore": json.dumps(info)})
    try:
        assert isinstance(read_entry(path).thumbnail, bytes)
    except AddonError as error:
        assert error.code == "model"


def test_two_blenders_share_a_library(library):
    script = """
import sys
from pathlib import Path
from blender_addon.core.library import Library
library = Library(Path(sys.argv[1]))
with library.claiming("moss") as path, library.holding("brick"):
    print(path.stem, flush=True)
    sys.stdin.read()
"""
    options = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "cwd": ROOT}
    with subprocess.Popen([sys.executable, "-c", script, library.folder], **options) as other:
        assert other.stdout.readline() == "moss\n"
        with library.claiming("moss") as path:
            assert path.stem == "moss_2"
        with pytest.raises(AddonError, match="being trained"):
            library.delete("brick")
        with pytest.raises(AddonError, match="already has"):
            library.rename("Wave", "moss")
        other.kill()
    # Its locks died with it, and the same name is what resumes its training.
    with library.claiming("moss") as path:
        assert path.stem == "moss"
    library.delete("brick")
