"""The styles that come with the package. scripts/ready_styles remakes them."""

from dataclasses import dataclass
from pathlib import Path

_FOLDER = Path(__file__).parents[1] / "styles"


@dataclass(frozen=True)
class ReadyStyle:
    title: str
    credit: str
    path: Path


READY = {
    name: ReadyStyle(title, f"After {painter}. The painting is in the public domain.", _FOLDER / f"{name}.safetensors")
    for name, title, painter in (
        ("starry_night", "The Starry Night", "Vincent van Gogh, 1889"),
        ("great_wave", "The Great Wave", "Katsushika Hokusai, c. 1831"),
        ("composition_vii", "Composition VII", "Wassily Kandinsky, 1913"),
        ("wheat_field", "Wheat Field", "Vincent van Gogh, 1889"),
        ("woman_with_a_hat", "Woman with a Hat", "Henri Matisse, 1905"),
        ("shipwreck", "The Shipwreck", "J. M. W. Turner, c. 1810"),
    )
} | {
    name: ReadyStyle(name.title(), "From an example that texcore draws itself.", _FOLDER / f"{name}.safetensors")
    for name in ("pencil", "ink", "watercolour")
}


def list_styles() -> list[dict[str, str]]:
    """As the command line and the server list them."""
    return [
        {"name": name, "title": style.title, "credit": style.credit, "path": str(style.path)}
        for name, style in READY.items()
    ]
