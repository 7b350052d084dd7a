"""Errors whose text an artist can act on."""

import errno


class AddonError(Exception):
    """One line with the cause and the remedy. `code` is the backend's, or tells the panel which fix to offer."""

    def __init__(self, message: str, code: str = "input") -> None:
        super().__init__(message)
        self.code = code


class Cancelled(AddonError):
    def __init__(self, message: str = "Cancelled.") -> None:
        super().__init__(message, "cancelled")


def is_held_open(error: OSError) -> bool:
    """What Windows says of a file that another program has open: access denied, or a sharing or lock violation."""
    return getattr(error, "winerror", None) in (5, 32, 33)


def explain(error: Exception) -> AddonError:
    """The user's version of any failure."""
    if isinstance(error, AddonError):
        return error
    if isinstance(error, OSError):
        if error.errno in (errno.ENOSPC, errno.EDQUOT):
            return AddonError("The disk is full. Free some space and try again.", "output")
        what = error.filename2 or error.filename or "a file"
        if is_held_open(error):
            return AddonError(f"{what} is open in another program, or read-only. Close it, and try again.", "output")
        return AddonError(f"Cannot use {what}: {error.strerror or error}. Choose another place.", "output")
    reason = " ".join(str(error).split()).removeprefix("Error: ").rstrip(".") or type(error).__name__
    return AddonError(f"That did not work: {reason}. If it happens again, press Copy Diagnostics and report it.", "bug")
