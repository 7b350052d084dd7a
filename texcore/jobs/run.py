"""Running any request. A task's module is imported only when it is needed, since imports are most of a short job."""

from contextlib import ExitStack
from importlib import import_module
from typing import overload

from texcore.compute.threads import one_thread_pool
from texcore.errors import DeviceError, is_out_of_memory
from texcore.jobs.fallback import on_a_working_device
from texcore.jobs.requests import (
    DoctorRequest,
    ExportRequest,
    GenerateRequest,
    InspectRequest,
    MapsRequest,
    MaterialRequest,
    OptimizeRequest,
    PrepareRequest,
    Request,
    ScanRequest,
    StylizeRequest,
    TrainRequest,
    TrainStyleRequest,
)
from texcore.jobs.results import (
    DoctorResult,
    ExportResult,
    InspectResult,
    MapsResult,
    MaterialResult,
    ModelResult,
    PictureResult,
    PrepareResult,
    Result,
    ScanResult,
    StylizeResult,
)
from texcore.progress import Monitor, Note


def _run_task(request: Request, monitor: Monitor) -> Result:
    task = import_module(f"texcore.jobs.tasks.{request.task.replace('-', '_')}")
    with ExitStack() as stack:
        stack.enter_context(one_thread_pool())
        if not isinstance(request, InspectRequest | ExportRequest | MapsRequest):  # These have no kernels.
            from texcore.compute.compiled import announcing_compiles

            stack.enter_context(announcing_compiles(monitor))
        return task.run(request, monitor)


@overload
def run(request: MaterialRequest, monitor: Monitor | None = None) -> MaterialResult: ...
@overload
def run(request: PrepareRequest, monitor: Monitor | None = None) -> PrepareResult: ...
@overload
def run(request: MapsRequest, monitor: Monitor | None = None) -> MapsResult: ...
@overload
def run(request: ScanRequest, monitor: Monitor | None = None) -> ScanResult: ...
@overload
def run(request: TrainRequest | TrainStyleRequest, monitor: Monitor | None = None) -> ModelResult: ...
@overload
def run(request: GenerateRequest | OptimizeRequest, monitor: Monitor | None = None) -> PictureResult: ...
@overload
def run(request: StylizeRequest, monitor: Monitor | None = None) -> StylizeResult: ...
@overload
def run(request: ExportRequest, monitor: Monitor | None = None) -> ExportResult: ...
@overload
def run(request: InspectRequest, monitor: Monitor | None = None) -> InspectResult: ...
@overload
def run(request: DoctorRequest, monitor: Monitor | None = None) -> DoctorResult: ...
@overload
def run(request: Request, monitor: Monitor | None = None) -> Result: ...
def run(request: Request, monitor: Monitor | None = None) -> Result:
    """Do the job. Whatever the user can act on is raised as a `TexcoreError`."""
    monitor = monitor or Monitor()
    try:
        result = on_a_working_device(_run_task, request, monitor)
    except (RuntimeError, MemoryError) as error:
        if not is_out_of_memory(error):
            raise
        raise DeviceError(
            "Out of memory. Close other programs, choose a smaller size or batch, or set the device to cpu."
        ) from error
    notes = [Note(text) for text in dict.fromkeys([*monitor.notes, *result.notes])]
    return result.model_copy(update={"notes": [*map(str, notes)], "note_kinds": [note.kind for note in notes]})
