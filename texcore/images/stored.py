"""What a decoder hands over: a file's own numbers, and what its header says they mean."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from texcore import limits
from texcore.errors import InputError
from texcore.images.colour import Chromaticities

MOST_BLANKS = 100
"""The blank pages or frames that are passed over in search of a picture."""


@dataclass
class Stored:
    format: str
    samples: np.ndarray
    """(H, W, 1), (H, W, 3) or CMYK's (H, W, 4), as uint8, uint16 or float32, not yet turned upright."""
    alpha: np.ndarray | None = None
    premultiplied: bool = False
    linear: bool = False
    """The file holds floats, which are linear light unless a profile says otherwise."""
    orientation: int = 1
    """EXIF's 1 to 8."""
    icc: bytes | None = None
    cicp: tuple[int, int] | None = None
    """ITU-T H.273's codes for the primaries and the transfer curve."""
    primaries: Chromaticities | None = None
    gamma: float | None = None
    spare: np.ndarray | None = None
    """A fourth channel that the file does not call alpha. Engines read it as one."""
    frames: int = 1
    frame: int = 1
    """Of an animation's frames, the one that was decoded: the first that is not blank."""
    notes: list[str] = field(default_factory=list)

    @property
    def bits(self) -> int:
        return self.samples.itemsize * 8

    @property
    def is_blank(self) -> bool:
        """Whether it shows nothing: it is wholly transparent, or of one colour."""
        if self.alpha is not None and not self.alpha.any():
            return True
        return is_uniform(self.samples) and (self.alpha is None or is_uniform(self.alpha))


def is_uniform(pixels: np.ndarray) -> bool:
    """Whether all pixels of (H, W, ...) are equal. A real picture is told by its first rows."""
    return all((row == pixels[0, 0]).all() for row in pixels)


def check_pixels(path: Path, width: int, height: int) -> None:
    """Refuse a picture by the size in its header, before any memory is set aside for it."""
    if width * height > limits.MAX_INPUT_PIXELS:
        raise too_large(path, f" at {width}×{height}")
    if min(width, height) < 1:
        raise damaged(path, "it has no pixels")


def damaged(path: Path, reason: object) -> InputError:
    detail = " ".join(str(reason).strip().partition("\n")[0].split())[:160].rstrip(".")
    return InputError(f"{path} is cut off or damaged ({detail or 'unreadable data'}). Copy or export it again.")


def too_large(path: Path, size: str = "") -> InputError:
    limit = limits.MAX_INPUT_PIXELS // 1_000_000
    return InputError(f"{path} is too large{size}: the limit is {limit} megapixels. Shrink or crop it.")
