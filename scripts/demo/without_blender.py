"""In the backend, where Blender does not run: the same materials, tiled in place of the render, and that painted."""

import shutil
import sys
from pathlib import Path
from typing import Any

from PIL import Image

from scripts.demo import layout
from scripts.demo.plan import MOSS, MOSS_AMOUNT, PAINTING, PAVING, VARIANTS, Plan
from texcore import MaterialRequest, StylizeRequest, TexcoreError, Variant, run

_HORIZON, _FOOT = 0.1, 0.6
"""From the top of the view: where the paving's lines would meet, and where the wall stands on it."""


def _material(plan: Plan, name: str, **settings: Any) -> list[Variant]:
    size = (plan.tile_side, plan.tile_side)
    result = run(MaterialRequest.checked(output=Path(plan.scratch, name), size=size, scale="fit", **settings))
    if result.model:
        shutil.copy(result.model, plan.results / name)
    return result.variants


def _repeated(tile: Path, side: int, size: tuple[int, int]) -> Image.Image:
    small, sheet = Image.open(tile).convert("RGB").resize((side, side)), Image.new("RGB", size)
    for left in range(0, size[0], side):
        for top in range(0, size[1], side):
            sheet.paste(small, (left, top))
    return sheet


def _tiled(wall: Path, paving: Path, width: int, height: int) -> Image.Image:
    """The wall from straight ahead, over the paving in perspective."""
    view, foot = _repeated(wall, width // 2, (width, height)), round(_FOOT * height)
    ground, nearing = _repeated(paving, width, (2 * width, 2 * width)), 1 / ((_FOOT - _HORIZON) * height)
    perspective = (2, width * nearing, 0, 0, 3.5, 0, 0, nearing)
    size = (width, height - foot)
    view.paste(ground.transform(size, Image.Transform.PERSPECTIVE, perspective, Image.Resampling.BICUBIC), (0, foot))
    return view


def main(plan: Plan) -> None:
    print(f"Making {VARIANTS} variants of the wall from {Path(plan.photo).name}", flush=True)
    (plan.results / "material").mkdir()
    training = {"draft": True} if plan.seconds is None else {"seconds": plan.seconds}
    walls = _material(plan, "material", source=plan.photo, seeds=list(range(1, VARIANTS + 1)), **training)
    for number, variant in enumerate(walls, 1):
        plan.keep(f"variant-{number}", variant.maps)
    print("Mixing moss into the paving", flush=True)
    (mix,) = _material(plan, "mix", source=PAVING, mix=MOSS, mix_amount=MOSS_AMOUNT, draft=True)
    plan.keep("mix", mix.maps)
    print("Painting the tiled materials", flush=True)
    box = layout.boxes(plan.width)["render"]
    _tiled(plan.thumbnail("variant-1"), plan.thumbnail("mix"), box.width, box.height).save(plan.thumbnail("tiled"))
    run(StylizeRequest.checked(source=plan.thumbnail("tiled"), output=plan.results / "painted.png", **PAINTING))


if __name__ == "__main__":
    try:
        main(Plan.given())
    except TexcoreError as error:
        sys.exit(f"Error: {error}")
