"""What a process keeps of its latest texture. An artist goes from a photo to its model, and on through seeds."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from texcore.synthesis.analysis.survey import Survey
    from texcore.synthesis.prepared import Prepared
    from texcore.synthesis.texture import Texture

_MOST_BYTES = 1 << 29
"""A phone's photo fits, and so does a 2K set."""
_sources: list["Prepared"] = []


def are_small(surveys: list["Survey"]) -> bool:
    return sum(pixels.nbytes for survey in surveys for pixels in survey.example.maps.values()) <= _MOST_BYTES


def forget() -> None:
    _sources.clear()


def warmed(texture: "Texture") -> "Texture":
    """`texture`, with all that the one before it had prepared from the same examples."""
    for source, earlier in zip(texture.sources, list(_sources), strict=False):
        source.take_over(earlier)
    _sources[:] = texture.sources if are_small(texture.surveys) else []
    return texture
