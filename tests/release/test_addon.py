import json
import subprocess
from pathlib import Path

import pytest

from tests.addon.blender import bpy_python, variables
from tests.release.offer import RELEASES, lost, recorded

INSIDE = Path(__file__).with_name("inside")


@pytest.fixture(scope="module")
def in_blender(addon_zip, tmp_path_factory):
    home = tmp_path_factory.mktemp("blender")
    command = [bpy_python(), "-m", "pytest", "-q", "-c", INSIDE / "pytest.ini", "--basetemp", home / "tests", INSIDE]
    environment = variables(home, addon_zip) | {"TEXCORE_DESCRIPTIONS": str(home)}
    ran = subprocess.run(command, env=environment, capture_output=True, text=True, cwd=home, timeout=900)
    found = {release: home / f"release-{release}.json" for release in RELEASES}
    assert all(map(Path.exists, found.values())), ran.stdout[-8000:] + ran.stderr[-3000:]
    return ran, {release: json.loads(path.read_text()) for release, path in found.items()}


def narrowed(then, now):
    """`now`, with each range cut down to the one that it had `then`, so that a wider one is no change."""
    if not (isinstance(then, dict) and isinstance(now, dict)):
        return now
    cut = {key: narrowed(then.get(key), value) for key, value in now.items()}
    if isinstance(then.get("range"), list) and "range" in now:
        cut["range"] = [max(then["range"][0], now["range"][0]), min(then["range"][1], now["range"][1])]
    return cut


@pytest.mark.parametrize("release", RELEASES)
def test_operators_and_properties_keep_their_names_defaults_choices_and_ranges(in_blender, release):
    assert not lost(
        recorded(release, "blender"), narrowed(recorded(release, "blender"), in_blender[1][release]["blender"])
    )


@pytest.mark.parametrize("release", RELEASES)
def test_a_blend_keeps_every_setting_and_variant(in_blender, release):
    assert not lost(recorded(release, "settings"), in_blender[1][release]["settings"])


def test_a_blend_keeps_its_look_and_can_be_worked_on(in_blender):
    assert in_blender[0].returncode == 0, in_blender[0].stdout[-8000:]
