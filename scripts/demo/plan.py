"""What demo.py asks of its steps, and the files that they hand on. Any Python runs this."""

import json
import shutil
import sys
from dataclasses import asdict, dataclass
from pathlib import Path

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
WALL, PAVING, MOSS = EXAMPLES / "wall.jpg", EXAMPLES / "paving.jpg", EXAMPLES / "moss.jpg"
MOSS_AMOUNT = 0.35
VARIANTS = 4
PAINTING = {"style": "starry_night", "looseness": 0.35}
GARDEN_STYLE = "wheat_field"
"""The pots and plants have a style of their own, which sets them off from a wall of any colour."""
FULL_WIDTH = 1600


@dataclass(frozen=True)
class Plan:
    photo: str
    scratch: str
    width: int
    """Of the whole picture."""
    seconds: float | None
    """For training on the photo. None gives a draft."""

    def argument(self) -> str:
        return json.dumps(asdict(self))

    @classmethod
    def given(cls) -> "Plan":
        """The one that this process was started with."""
        return cls(**json.loads(sys.argv[1]))

    @property
    def results(self) -> Path:
        """What is in here moves to the output folder, once every step has worked."""
        return Path(self.scratch, "results")

    def thumbnail(self, name: str) -> Path:
        """`photo`, `mix`, `tiled`, or `variant-1` and on."""
        return Path(self.scratch, f"{name}.png")

    def keep(self, name: str, maps: dict[str, Path]) -> None:
        """The maps of `mix` or of a variant. Any photo gives the same names, so each run replaces the last's."""
        (folder := self.results / "mix" if name == "mix" else self.results / "material" / name).mkdir(parents=True)
        for kind, path in maps.items():
            shutil.copy(path, folder / f"{'paving' if name == 'mix' else 'wall'}_{kind}{path.suffix}")
        shutil.copy(maps["basecolor"], self.thumbnail(name))

    @property
    def tile_side(self) -> int:
        return min(2048, max(256, 64 * round(self.width / 133)))
