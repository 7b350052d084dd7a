"""Seamless materials from one photo, and renders painted in the style of one painting.

The names in `__all__` are the whole public interface. Each is imported when it is first used, so that importing the
package loads no PyTorch.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from texcore.version import __version__

if TYPE_CHECKING:
    from texcore.errors import (
        Cancelled,
        DeviceError,
        DownloadError,
        InputError,
        ModelError,
        OutputError,
        TexcoreError,
        TrainingError,
    )
    from texcore.jobs.inputs.models import load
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
        parse_request,
    )
    from texcore.jobs.results import (
        Check,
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
        Variant,
    )
    from texcore.jobs.run import run
    from texcore.materials.texture import Texture
    from texcore.progress import Monitor, Note, Progress
    from texcore.stylization.style import Style

__all__ = [
    "Cancelled",
    "Check",
    "DeviceError",
    "DoctorRequest",
    "DoctorResult",
    "DownloadError",
    "ExportRequest",
    "ExportResult",
    "GenerateRequest",
    "InputError",
    "InspectRequest",
    "InspectResult",
    "MapsRequest",
    "MapsResult",
    "MaterialRequest",
    "MaterialResult",
    "ModelError",
    "ModelResult",
    "Monitor",
    "Note",
    "OptimizeRequest",
    "OutputError",
    "PictureResult",
    "PrepareRequest",
    "PrepareResult",
    "Progress",
    "Request",
    "Result",
    "ScanRequest",
    "ScanResult",
    "Style",
    "StylizeRequest",
    "StylizeResult",
    "TexcoreError",
    "Texture",
    "TrainRequest",
    "TrainStyleRequest",
    "TrainingError",
    "Variant",
    "__version__",
    "load",
    "parse_request",
    "run",
]

_LIGHT = ("errors", "progress", "jobs.requests", "jobs.results", "jobs.run")
"""Where a name is looked for, in order, unless it is one of those that bring in PyTorch."""
_HEAVY = {"load": "jobs.inputs.models", "Style": "stylization.style", "Texture": "materials.texture"}


def __getattr__(name: str) -> Any:
    if name in __all__:
        for home in [_HEAVY[name]] if name in _HEAVY else _LIGHT:
            if hasattr(module := import_module(f"texcore.{home}"), name):
                return getattr(module, name)
    raise AttributeError(f"module 'texcore' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
