"""Doing a job on the GPU, and finishing it on the CPU if the GPU fails."""

import gc
import sys
from collections.abc import Callable
from typing import Any

from texcore import cache
from texcore.errors import GPU_FAULTS, first_line, is_out_of_memory
from texcore.jobs.brief import is_brief, presumed_brief
from texcore.jobs.requests import DoctorRequest, Request
from texcore.jobs.results import Result
from texcore.progress import Monitor
from texcore.settings import DeviceSettings

WENT_ON = "so the job went on with the CPU."
"""How every note of a fallback ends."""


def could_move_to_cpu(request: Request) -> bool:
    """Whether the job may use a GPU and could do without. Doctor could not, since its job is to try the device."""
    return isinstance(request, DeviceSettings) and not isinstance(request, DoctorRequest) and request.device != "cpu"


def on_a_working_device(task: Callable[[Any, Monitor], Result], request: Request, monitor: Monitor) -> Result:
    """The second try repeats no training: it resumes a checkpoint, or takes the model that the first try finished."""
    if not (isinstance(request, DeviceSettings) and could_move_to_cpu(request)):
        return task(request, monitor)
    if request.device == "auto" and "torch" not in sys.modules and is_brief(request):
        with presumed_brief():
            return task(request.model_copy(update={"device": "cpu"}), monitor)
    from texcore.compute import gpus
    from texcore.compute.arrays import working_on
    from texcore.compute.device import device_name
    from texcore.training.loop.checkpoint import training_once

    name = device_name(request.device, lambda text: monitor.note(text, "warning"))
    if name == "cpu":
        return task(request.model_copy(update={"device": name}), monitor)
    with training_once():
        try:
            with working_on(gpus.named(name)):
                return task(request.model_copy(update={"device": name}), monitor)
        except GPU_FAULTS as error:
            what = "ran out of memory" if is_out_of_memory(error) else f"failed ({first_line(error)})"
        # Memory is freed outside the handler, because the error's traceback holds the GPU's tensors.
        cache.clear()
        gc.collect()
        gpus.release_memory(gpus.named(name))
        gpus.fault.cache_clear()
        monitor.note(f"The GPU {what}, {WENT_ON}", "warning")
        return task(request.model_copy(update={"device": "cpu"}), monitor)
