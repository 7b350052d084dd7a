"""The device, the versions, and checks that this machine computes what it should."""

import platform
import tempfile
from collections.abc import Callable
from contextlib import nullcontext, suppress
from importlib import metadata
from pathlib import Path

import torch

import texcore
from texcore.compute import gpus
from texcore.compute.arrays import working_on
from texcore.compute.device import (
    choose_device,
    describe_device,
    device_name,
    fixed_seed,
    gpu_not_used,
    remember_device,
)
from texcore.errors import Cancelled, is_out_of_memory
from texcore.jobs.failure import Failure
from texcore.jobs.requests import DoctorRequest
from texcore.jobs.results import Check, DoctorResult
from texcore.jobs.tasks.checks import networks, products
from texcore.jobs.tasks.checks.networks import Verdict
from texcore.jobs.tasks.checks.timings import timings
from texcore.networks.pretrained import cached_resnet
from texcore.progress import Monitor, Progress

_PACKAGES = ("torch", "torchvision", "numpy", "numba", "OpenImageIO", "OpenColorIO", "pillow", "huggingface_hub")


def _versions() -> dict[str, str]:
    versions = {"texcore": texcore.__version__, "python": platform.python_version(), "system": platform.platform()}
    for name in _PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions


def _check(name: str, test: Callable[[], Verdict], device: str) -> Check:
    try:
        with fixed_seed(), torch.enable_grad(), working_on(choose_device(device)):
            passed, detail = test()
    except Cancelled:
        raise
    except Exception as error:
        passed, detail = False, Failure.of(error).message
    return Check(name=name, passed=passed, detail=detail)


def _tests(name: str, folder: Path) -> dict[str, Callable[[], Verdict]]:
    device = choose_device(name)
    tests: dict[str, Callable[[], Verdict]] = {
        "Circular padding": lambda: networks.padding(device),
        "Funnel": lambda: networks.funnel(device),
        "Funnel in windows": lambda: networks.windows(device),
        "Descriptor": lambda: networks.descriptor(device),
        "Training": lambda: networks.training(device, products.clouds(96, 96)),
        "Image files": lambda: products.files(folder),
        "Careless photo": products.careless_photo,
        "Draft material": lambda: products.draft(folder, name),
        "Painted frame": lambda: products.painted_frame(folder, name),
    }
    if not cached_resnet():
        del tests["Descriptor"]
    return tests


def _judge_gpu(name: str, checks: list[Check], folder: Path, monitor: Monitor) -> None:
    """Blame the card for each failed check that the CPU passes, unless the card only ran out of memory."""
    on_cpu = _tests("cpu", folder)
    failed = [each.name for each in checks if not (each.passed or is_out_of_memory(RuntimeError(each.detail)))]
    blamed = [test for test in failed if _check(test, on_cpu[test], "cpu").passed]
    gpus.keep_verdict(choose_device(name), blamed)
    if blamed:
        monitor.note(
            "The GPU failed a check, so jobs will use the CPU. Update its driver, then run this check again.", "warning"
        )


def _device_to_check(wanted: str, monitor: Monitor) -> str:
    """Here a GPU is probed and taken even if it failed before: this is how it gets another chance."""
    name = next(filter(gpus.count, gpus.KINDS), "cpu") if wanted == "auto" else wanted
    if gpus.count(name.partition(":")[0]):
        monitor.report(Progress("Checking", 0))
        if (crash := gpus.crash_of(gpus.named(name), anew=True)) and wanted == "auto":
            monitor.note(gpu_not_used(crash), "warning")
            return "cpu"
    return device_name(name)


def run(request: DoctorRequest, monitor: Monitor) -> DoctorResult:
    name = _device_to_check(request.device, monitor)
    if not cached_resnet():
        monitor.note(
            "The descriptor is not cached. The first training run downloads it (47 MB); drafts need none.", "routine"
        )
    checks, timed = [], {}
    with tempfile.TemporaryDirectory(prefix="texcore-doctor-", ignore_cleanup_errors=True) as scratch:
        tests = _tests(name, folder := Path(scratch))
        with nullcontext() if name == "cpu" else gpus.blamed_for_a_crash(choose_device(name)):
            for number, (title, test) in enumerate(tests.items()):
                monitor.report(Progress("Checking", number / len(tests)))
                checks.append(_check(title, test, name))
        if name != "cpu":
            _judge_gpu(name, checks, folder, monitor)
        if request.device == "auto":
            remember_device(choose_device())
        if request.benchmark and all(check.passed for check in checks):
            for each in dict.fromkeys((name, "cpu")):
                monitor.report(Progress(f"Timing {each}", 0))
                with working_on(choose_device(each)):
                    timed[each] = timings(folder, each, monitor)
    return DoctorResult(device=describe_device(choose_device(name)), versions=_versions(), checks=checks, timings=timed)
