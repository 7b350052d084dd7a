"""Errors whose text an artist can act on: one line that names the cause and the remedy."""


class TexcoreError(Exception):
    """Shown to the user as it is. `code` lets a program or the panel tell the kinds apart."""

    code = "failed"


class InputError(TexcoreError):
    """A file or a setting cannot be used."""

    code = "input"


class ModelError(InputError):
    """A model file is damaged, foreign, too new or of the wrong kind."""

    code = "model"


class OutputError(TexcoreError):
    """A result cannot be written."""

    code = "output"


class DownloadError(TexcoreError):
    """A descriptor's weights are not cached and cannot be fetched."""

    code = "download"


class DeviceError(TexcoreError):
    """The device is missing or out of memory."""

    code = "device"


class TrainingError(TexcoreError):
    """Training stopped producing numbers."""

    code = "training"


class Cancelled(TexcoreError):
    """The user cancelled the job."""

    code = "cancelled"


GPU_FAULTS = (RuntimeError, TypeError)
"""What PyTorch raises when a GPU fails, is full, or lacks an operation or a type. It has no one class for these."""


def first_line(error: BaseException) -> str:
    return (str(error).strip().splitlines() or [type(error).__name__])[0][:200].rstrip(".")


def is_out_of_memory(error: BaseException) -> bool:
    """PyTorch has an error class for this on CUDA only. On MPS and the CPU the text tells."""
    signs = ("out of memory", "can't allocate memory", "not enough memory", "_alloc_failed", "invalid buffer size")
    return isinstance(error, MemoryError) or (
        isinstance(error, RuntimeError) and any(sign in str(error).lower() for sign in signs)
    )
