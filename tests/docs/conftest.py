import shutil

import pytest

from tests.docs import caps, inputs
from tests.synthesis.pictures import bricks
from texcore import TrainRequest, run


@pytest.fixture(scope="session")
def named_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("named")
    inputs.write(folder)
    return folder


@pytest.fixture(scope="session")
def wall_model(tmp_path_factory):
    """Apart from the other files, since some snippets are to make it. Large tiles of a small example would be slow."""
    photo = tmp_path_factory.mktemp("model") / "wall.png"
    inputs.save(photo, bricks(512, course=64, length=128))
    return run(TrainRequest(source=photo, output=photo.with_suffix(".safetensors"), steps=caps.STEPS)).model


@pytest.fixture
def folder(named_files, tmp_path, monkeypatch):
    """The reader's current folder, in which jobs are capped. It also stands for the root of absolute paths."""
    journal = tmp_path / "journal"
    journal.touch()
    monkeypatch.setenv(caps.JOURNAL, str(journal))
    monkeypatch.chdir(shutil.copytree(named_files, tmp_path / "reader"))
    caps.install(monkeypatch.setattr)
    return tmp_path / "reader"
