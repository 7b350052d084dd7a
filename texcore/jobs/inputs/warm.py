"""What a process keeps of its latest texture. An artist goes from a photo to its model, and on through seeds."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from texcore.synthesis.prepared import Prepared
    from texcore.synthesis.texture import Texture

_sources: list["Prepared"] = []


def warmed(texture: "Texture") -> "Texture":
    """`texture`, with all that the one before it had prepared from the same examples."""
    for source, earlier in zip(texture.sources, list(_sources), strict=False):
        source.take_over(earlier)
    _sources[:] = texture.sources
    return texture
