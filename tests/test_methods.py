"""A new method is its own files and one entry."""

import re
import shutil
import subprocess
import sys
from pathlib import Path

from texcore.methods import METHODS

PACKAGE = Path(__file__).parents[1] / "texcore"
ENTRY = 'Method("speckle", {"texture": Use("speckle.texture_recipe", 5, "speckle.Speckle")}),'
NETWORK = """
from texcore.networks.interfaces import Generator, NoiseLevel
from texcore.networks.layers import CircularConv


class Speckle(Generator):
    levels, halo, config = (NoiseLevel(4, 1),), 1, {}

    def __init__(self):
        super().__init__()
        self.conv = CircularConv(4, 3, 3)

    def forward(self, noise):
        return self.conv(noise[0]).sigmoid()
"""
RECIPE = """
from texcore.networks.speckle import Speckle
from texcore.training.recipes.texture import Plan, generator_recipe


def texture_recipe(inputs):
    return generator_recipe(inputs, {"default": Plan(side=32)}, Speckle)
"""
USE = """
import sys, texcore
from texcore.cli.main import invoke

assert invoke(["train", sys.argv[1], "-o", "m.safetensors", "--network", "Speckle", "--steps", "2"]) == 0
assert texcore.run(texcore.TrainRequest(source="m.safetensors", output="m.safetensors", steps=1)).steps == 3
assert texcore.run(texcore.InspectRequest(source="m.safetensors")).facts["network"] == "speckle"
assert texcore.load("m.safetensors").generate(48, 32, detail=False).std() > 0.01
"""


def test_one_entry_reaches_the_command_line_training_and_the_model_file(gravel_photo, tmp_path):
    copy = shutil.copytree(PACKAGE, tmp_path / "texcore", ignore=shutil.ignore_patterns("styles"))
    (copy / "networks" / "speckle.py").write_text(NETWORK)
    (copy / "training" / "methods" / "speckle.py").write_text(RECIPE)
    table = (copy / "methods.py").read_text(encoding="utf-8")
    (copy / "methods.py").write_text(table.replace("\n)\nMETHODS", f"\n{ENTRY}\n)\nMETHODS"), encoding="utf-8")
    ran = subprocess.run([sys.executable, "-c", USE, gravel_photo], cwd=tmp_path, capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr


def test_no_job_asks_which_method_it_has():
    named = re.compile(f"[\"']({'|'.join(METHODS)})[\"']")
    assert not [path for path in (PACKAGE / "jobs").rglob("*.py") if named.search(path.read_text(encoding="utf-8"))]
