"""The choices for hardware and systems that the tests do not run on."""

import tomllib
from pathlib import Path, PureWindowsPath
from types import SimpleNamespace

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from blender_addon.core import folders, process
from blender_addon.core.builds import choose_build
from blender_addon.core.errors import AddonError
from blender_addon.core.hardware import Machine, Nvidia, parse_nvidia
from blender_addon.core.locked import lock_for, torch_pins
from blender_addon.core.pip_output import Downloads, diagnose
from scripts.lock_backend import PLATFORMS


def flavours(machine, wanted="AUTO"):
    return [index.rpartition("/")[2] for index in choose_build(machine, wanted).indexes]


@pytest.mark.parametrize("system", ["linux", "win32"])
@pytest.mark.parametrize(
    ("card", "expected"),
    [
        (Nvidia(581, 8.9), ["cu130", "cu126"]),
        (Nvidia(581, 12.0), ["cu130", "cu128"]),
        (Nvidia(572, 12.0), ["cu128"]),
        (Nvidia(560, 8.6), ["cu126"]),
        (Nvidia(581, 6.1), ["cu126"]),
        (Nvidia(470, 8.6), ["cpu"]),
        (Nvidia(581, 3.5), ["cpu"]),
        (None, ["cpu"]),
    ],
)
def test_nvidia(system, card, expected):
    machine = Machine(system, "x86_64", card)
    assert flavours(machine) == expected
    assert ("too old" in choose_build(machine).note) == (card is not None and expected == ["cpu"])


def test_amd_is_for_linux():
    assert all(flavour.startswith("rocm") for flavour in flavours(Machine("linux", "x86_64", amd=True)))
    build = choose_build(Machine("win32", "x86_64"), "AMD")
    assert build.title == "CPU" and "only on Linux" in build.note


def test_macs():
    assert choose_build(Machine("darwin", "arm64")).indexes == ()
    old, new = (choose_build(Machine("darwin", "arm64", macos=version)) for version in (13, 14))
    assert (old.title, new.title, new.note) == ("CPU", "Apple GPU", "")
    assert "needs macOS 14" in old.note and "driver" not in old.note
    with pytest.raises(AddonError, match="Intel Macs"):
        choose_build(Machine("darwin", "x86_64"))


def test_windows_on_arm_is_refused_before_any_download():
    with pytest.raises(AddonError, match="Windows on ARM"):
        choose_build(Machine("win32", "arm64"))


@pytest.mark.parametrize("name", PLATFORMS)
@pytest.mark.parametrize("python", [(3, 11), (3, 13)])
def test_each_lock_has_one_fitting_version_of_every_dependency(name, python):
    lock = lock_for(*name.split("-"), python)
    pins = [Requirement(line) for line in lock.read_text().splitlines()[1:]]
    pins = [pin for pin in pins if not pin.marker or pin.marker.evaluate({"python_version": f"3.{python[1]}"})]
    versions = {canonicalize_name(pin.name): str(pin.specifier).removeprefix("==") for pin in pins}
    assert len(versions) == len(pins) and len(torch_pins(lock)) == 2
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    for needed in map(Requirement, project["dependencies"]):
        assert versions.get(canonicalize_name(needed.name), "0") in needed.specifier, "run scripts.lock_backend"
        assert canonicalize_name(needed.name) in versions, "run scripts.lock_backend"


def test_the_zip_is_for_just_the_platforms_that_have_a_lock():
    manifest = tomllib.loads((Path(__file__).parents[2] / "blender_addon" / "blender_manifest.toml").read_text())
    blenders = [
        name.replace("win32", "windows").replace("darwin", "macos").replace("x86_64", "x64") for name in PLATFORMS
    ]
    assert sorted(manifest["platforms"]) == sorted(blenders)


@pytest.mark.parametrize("system", ["linux", "win32", "darwin"])
def test_the_backend_trusts_the_system_or_the_user_and_not_blenders_list(system, monkeypatch, tmp_path):
    (tmp_path / "system.crt").touch()
    monkeypatch.setattr(process, "_LINUX_CERTIFICATES", [str(tmp_path / "none"), str(tmp_path / "system.crt")])
    monkeypatch.setattr(process, "sys", SimpleNamespace(platform=system, prefix=str(tmp_path / "blender")))
    blenders, users = (str(tmp_path / home / "lib" / "certifi" / "cacert.pem") for home in ("blender", "studio"))
    assert process.clean_environment({"SSL_CERT_FILE": users})["SSL_CERT_FILE"] == users
    assert "SSL_CERT_FILE" not in process.clean_environment({})
    expected = str(tmp_path / "system.crt") if system == "linux" else None
    assert process.clean_environment({"SSL_CERT_FILE": blenders}).get("SSL_CERT_FILE") == expected


def test_the_user_can_overrule():
    assert flavours(Machine("linux", "x86_64", Nvidia(581, 8.9)), "CPU") == ["cpu"]
    assert flavours(Machine("win32", "x86_64"), "NVIDIA")[0] == "cu130"
    assert flavours(Machine("win32", "x86_64"), "INTEL") == ["xpu"]


def test_the_stated_size_owns_up_to_a_larger_fallback():
    assert "or 3 GB" in choose_build(Machine("linux", "x86_64")).describe_download()
    assert choose_build(Machine("win32", "x86_64")).describe_download() == "Downloads about 0.4 GB."


def test_reading_nvidia_smi():
    assert parse_nvidia("581.29, 6.1\r\n581.29, 8.9\r\n") == Nvidia(581, 8.9)
    assert parse_nvidia("535.183.01, 7.5") == Nvidia(535, 7.5)
    assert parse_nvidia("NVIDIA-SMI has failed because it couldn't communicate with the driver") is None


def test_the_windows_backend_leaves_room_for_pytorchs_paths():
    home = PureWindowsPath("C:/Users/a twenty-letter name")
    extension = home / "AppData/Roaming/Blender Foundation/Blender/4.5/extensions/.user/user_default/texcore"
    shared = PureWindowsPath(folders.shared_folder("win32", {}, home))
    assert len(str(folders.backend_folder("win32", extension, shared, (4, 5, 1)) / "env/Lib/site-packages")) < 80


def test_data_folders():
    home = Path("/home/a")
    assert folders.shared_folder("linux", {}, home) == home / ".local/share/texcore"
    assert folders.shared_folder("linux", {"XDG_DATA_HOME": "/flatpak"}, home) == Path("/flatpak/texcore")
    assert folders.shared_folder("darwin", {}, home) == home / "Library/Application Support/texcore"


def test_downloads_add_up():
    downloads = Downloads()
    for line in (
        "  Downloading a.whl (2.5 MB)",
        "Progress 100 of 2500000",
        "Downloading b.whl (1 GB)",
        "Progress 7 of 9",
    ):
        downloads.read(line)
    assert downloads.bytes == 2_500_007


@pytest.mark.parametrize(
    ("output", "remedy"),
    [
        ("OSError: [Errno 28] No space left on device", "Free some space"),
        ("HINT: This error might have occurred since this system does not have Windows Long Path support", "short"),
        ("The virtual environment was not created successfully because ensurepip is not available.", "python3-venv"),
        ("OSError: [Errno 30] Read-only file system", "another Backend Folder"),
        ("Retrying after NewConnectionError\nERROR: No matching distribution found for torch", "Check the connection"),
        ("ERROR: No matching distribution found for numba>=0.61", "numba is not available for .* Python 3.15"),
        ("Microsoft Visual C++ Redistributable is not installed", "Install it from Microsoft"),
        ("something\nunforeseen", "unforeseen"),
    ],
)
def test_pips_failures_get_a_remedy(output, remedy):
    with pytest.raises(AddonError, match=remedy):
        raise diagnose(output, "3.15")
