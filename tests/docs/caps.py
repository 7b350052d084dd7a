"""All that makes a snippet cheaper here than it is for a reader.

A job is capped where every way in ends, in `texcore.run`. By then the command line, the server or the manifest's reader
has parsed and validated it as the page wrote it. Seeds are not capped, and neither are `Texture.generate` and
`Style.stylize`.
"""

import json
import os
import time
from pathlib import Path

from texcore.jobs.fallback import on_a_working_device

SIDE = 64
"""The longer side of a tile, of an optimised picture, and of a painting in training."""
STEPS = 1
BATCH = 2
"""In place of a paper's own, or a larger one."""
DESCRIPTOR = "resnet18"
"""In place of VGG, which is a download of 550 MB."""
STROKE_SIZE = 6.0
"""At least. The work of painting depends on this, and not on the picture's size."""
SCENE = {"size": (64, 48), "frames": 2, "samples": 1}
"""Blender's default scene, in Cycles."""
PIP = {"PIP_NO_INDEX": "1", "PIP_NO_DEPS": "1"}
"""pip fetches nothing. tests/addon/test_real_set_up.py downloads the dependencies."""

JOURNAL = "TEXCORE_DOCS_JOURNAL"
"""The variable that names the file in which each process lists its jobs."""


def capped(request):
    asked, changes = dict(request), {}
    if "steps" in asked:
        changes["steps"] = STEPS
    if "size" in asked:
        size = request.size or (SIDE, SIDE)
        changes["size"] = tuple(max(16, side * min(SIDE, max(size)) // max(size)) for side in size)
    if "benchmark" in asked:  # tests/jobs/tasks/test_doctor.py runs the timings.
        changes["benchmark"] = False
    if "style_size" in asked:
        changes["style_size"] = SIDE
    if "stroke_size" in asked:
        changes["stroke_size"] = max(request.stroke_size, STROKE_SIZE)
    paper = asked.get("recipe") == "paper"
    if "batch" in asked and (paper or request.batch):
        changes["batch"] = min(request.batch or BATCH, BATCH)
    if (asked.get("descriptor") or ("vgg19" if paper else "")) in ("vgg16", "vgg19"):
        changes["descriptor"] = DESCRIPTOR
    return request.model_copy(update=changes)


def _run_capped(task, asked, monitor):
    began, request = time.time(), capped(asked)
    result = on_a_working_device(task, request, monitor)
    entry = {"asked": asked, "request": request, "result": result}
    with Path(os.environ[JOURNAL]).open("a", encoding="utf-8") as journal:
        print(
            json.dumps({"began": began} | {key: one.model_dump(mode="json") for key, one in entry.items()}),
            file=journal,
        )
    return result


def install(assign=setattr):
    from texcore.jobs import run

    assign(run, "on_a_working_device", _run_capped)


def variables():
    """For a server or a Dask worker, whose jobs are then capped too."""
    paths = [Path(__file__).with_name("startup"), Path(__file__).parents[2], os.environ.get("PYTHONPATH")]
    return {"PYTHONPATH": os.pathsep.join(str(path) for path in paths if path)}
