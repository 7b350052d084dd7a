"""The device, the versions, and checks that this machine computes what it should."""

import copy
import platform
import tempfile
from collections.abc import Callable
from contextlib import suppress
from importlib import metadata
from pathlib import Path

import numpy as np
import torch
import torch.nn.functional as F
from torch import Tensor

import texcore
from texcore.errors import Cancelled
from texcore.images.read import read_image
from texcore.images.resize import resize
from texcore.images.write import write_image
from texcore.jobs.failure import Failure
from texcore.jobs.requests import DoctorRequest, MaterialRequest
from texcore.jobs.results import Check, DoctorResult
from texcore.jobs.tasks import material
from texcore.networks.device import autocast, choose_device, compute_dtype, describe_device, place, to_tensor
from texcore.networks.funnel import Funnel
from texcore.networks.layers import wrap
from texcore.networks.pretrained import cached_resnet, load_descriptor
from texcore.progress import Monitor, Progress
from texcore.synthesis.guide.noise import NoiseField
from texcore.synthesis.guide.windows import WindowedGenerator
from texcore.synthesis.rendering.bands import joined

_PACKAGES = ("torch", "torchvision", "numpy", "numba", "OpenImageIO", "OpenColorIO", "pillow", "huggingface_hub")
_CPU = torch.device("cpu")
# NVIDIA's convolutions keep ten bits of a float32 by default, and bfloat16 keeps seven.
_TOLERANCE = {torch.float32: 0.01, torch.bfloat16: 0.05}
_GRADIENT_TOLERANCE = 0.1

Verdict = tuple[bool, str]


def _error(found: Tensor, expected: Tensor) -> float:
    found, expected = found.detach().cpu().double(), expected.detach().double()
    return float((found - expected).norm() / expected.norm())


def _padding(device: torch.device) -> Verdict:
    """Against indexing on the CPU, which shares no code with it."""
    rows, columns = (torch.arange(-3, side + 3) % side for side in (18, 26))
    image, weights = torch.randn(2, 8, 18, 26, requires_grad=True), torch.randn(2, 8, 24, 32)
    expected = image[:, :, rows][:, :, :, columns]
    (expected_gradient,) = torch.autograd.grad((expected * weights).sum(), image)
    moved = image.detach().to(device).contiguous(memory_format=torch.channels_last).requires_grad_()
    found = wrap(moved, 3)
    (gradient,) = torch.autograd.grad((found * weights.to(device)).sum(), moved)
    errors = _error(found, expected), _error(gradient, expected_gradient)
    return all(error < 1e-5 for error in errors), f"error {errors[0]:.0e} forward, {errors[1]:.0e} backward"


def _funnel(device: torch.device) -> Verdict:
    """Output and gradients against the CPU's, then the output in the precision that training uses."""
    reference = Funnel()
    network = place(copy.deepcopy(reference), device)
    noise, target = reference.random_noise(2, 64, 96), torch.rand(2, 3, 64, 96)
    expected = reference(noise)
    F.mse_loss(expected, target).backward()
    moved = [level.to(device) for level in noise]
    found = network(moved)
    F.mse_loss(found, target.to(device)).backward()
    gradients = [
        torch.cat([p.grad.flatten() for p in net.parameters() if p.grad is not None]) for net in (network, reference)
    ]
    with torch.no_grad(), autocast(device):
        mixed = network(moved)
    forward, backward, training = _error(found, expected), _error(*gradients), _error(mixed, expected)
    passed = (
        forward < _TOLERANCE[torch.float32]
        and backward < _GRADIENT_TOLERANCE
        and training < _TOLERANCE[compute_dtype(device)]
    )
    return passed, f"error {forward:.0e} forward, {backward:.0e} backward, {training:.0e} in training's precision"


def _windows(device: torch.device) -> Verdict:
    """The fast path that tiles are drawn by, in windows on the device, against the plain network whole on the CPU."""
    reference = Funnel().eval()
    reference.out.reset_parameters()  # So that the pixels of a 2×2 block differ.
    reference.mean.fill_(0.5)
    noise = NoiseField(reference.levels, (96, 64), 0)
    inputs = [noise.window(i, range(64 // s), range(96 // s)) for i, (_, s) in enumerate(reference.levels)]
    found = joined(WindowedGenerator(place(copy.deepcopy(reference), device)).bands(noise, side=64), noise.size)
    error = _error(to_tensor(found), reference(inputs).clamp(0, 1))
    return error < _TOLERANCE[compute_dtype(device)], f"error {error:.0e}"


def _descriptor(device: torch.device) -> Verdict:
    image = torch.rand(1, 3, 64, 64)
    reference = load_descriptor("resnet18", _CPU)
    expected = reference(image, reference.texture_layers)
    with autocast(device):
        found = place(reference, device)(image.to(device), reference.texture_layers)
    error = float(np.max([_error(found[name], expected[name]) for name in expected]))
    return error < _TOLERANCE[compute_dtype(device)], f"resnet18 is cached; error {error:.0e}"


def _files(folder: Path) -> Verdict:
    pixels = np.random.default_rng(0).random((16, 24, 3), np.float32)
    wrong = []
    for name, bits in (("8.png", 8), ("16.png", 16), ("16.tiff", 16), ("32.exr", 32)):
        write_image(folder / name, pixels, bits, "data")
        if not np.abs(read_image(folder / name, "data").pixels - pixels).max() <= 0.51 / (2 ** min(bits, 16) - 1):
            wrong.append(name)
    return not wrong, f"{', '.join(wrong)} read back wrongly" if wrong else "PNG, TIFF and EXR read back as written"


def _draft(folder: Path, device: torch.device) -> Verdict:
    """Also makes numba compile its kernels and cache them, so that the first real job does not wait for that."""
    rng = np.random.default_rng(0)
    octaves = [resize(rng.random((side, side, 3), np.float32), (256, 256), wrap=True) for side in (16, 32, 128)]
    example = np.mean(octaves, axis=0)
    write_image(folder / "example.png", example)
    request = MaterialRequest(
        source=folder / "example.png", output=folder, size=(256, 192), draft=True, device=str(device)
    )
    maps = material.run(request, Monitor()).variants[0].maps
    tile = read_image(maps["basecolor"]).pixels
    contrast = float(tile.std() / example.std())
    passed = tile.shape == (192, 256, 3) and abs(tile.mean() - example.mean()) < 0.05 and 0.6 < contrast < 1.4
    return bool(passed), f"{len(maps)} maps, with {contrast:.0%} of the example's contrast"


def _versions() -> dict[str, str]:
    versions = {"texcore": texcore.__version__, "python": platform.python_version(), "system": platform.platform()}
    for name in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


def _check(name: str, test: Callable[[], Verdict]) -> Check:
    try:
        with torch.random.fork_rng(devices=[]), torch.enable_grad():
            torch.default_generator.manual_seed(0)
            passed, detail = test()
    except Cancelled:
        raise
    except Exception as error:
        passed, detail = False, Failure.of(error).message
    return Check(name=name, passed=passed, detail=detail)


def run(request: DoctorRequest, monitor: Monitor) -> DoctorResult:
    device = choose_device(request.device)
    checks = []
    with tempfile.TemporaryDirectory(prefix="texcore-doctor-", ignore_cleanup_errors=True) as folder:
        tests: dict[str, Callable[[], Verdict]] = {
            "Circular padding": lambda: _padding(device),
            "Funnel": lambda: _funnel(device),
            "Funnel in windows": lambda: _windows(device),
            "Descriptor": lambda: _descriptor(device),
            "Image files": lambda: _files(Path(folder)),
            "Draft material": lambda: _draft(Path(folder), device),
        }
        if not cached_resnet():
            del tests["Descriptor"]
            monitor.note("The descriptor is not cached. The first training run downloads it (47 MB); drafts need none.")
        for number, (name, test) in enumerate(tests.items()):
            monitor.report(Progress("Checking", number / len(tests)))
            checks.append(_check(name, test))
    if device != _CPU and not all(check.passed for check in checks):
        monitor.note("A check failed on the GPU. Update its driver, or choose the device cpu.")
    return DoctorResult(device=describe_device(device), versions=_versions(), checks=checks)
