"""Seamless materials from one photo, and renders painted in the style of one painting."""

from pathlib import Path
from typing import TYPE_CHECKING

from texcore.version import __version__

if TYPE_CHECKING:
    from texcore.stylization.style import Style
    from texcore.synthesis.texture import Texture

__all__ = ["__version__", "load"]


def load(path: str | Path, device: str = "auto") -> "Texture | Style":
    """Open a model file, or a ready style by its name. A `Texture` can `generate`, and a `Style` can `stylize`."""
    from texcore.jobs.models import open_model

    return open_model(path, device)
