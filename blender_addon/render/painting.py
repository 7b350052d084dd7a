"""The style jobs: painting stills and frame ranges, training a style, and optimising one picture."""

import shutil
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import bpy

from .. import images, places, tasks, watch
from ..controls import values
from ..core import fields
from ..core.backend import Json
from ..core.errors import AddonError
from ..core.files import new_folder, safe_name
from ..core.steps import MORE, Activity, Steps
from . import capture, colour, results, views

_LIBRARY = "library:"


@contextmanager
def _scratch(place: Path | None = None) -> Iterator[Path]:
    folder = place or Path(tempfile.mkdtemp(dir=bpy.app.tempdir or None))
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _style(key: str) -> str:
    """A ready style's name, or a model's path."""
    if not key.startswith(_LIBRARY):
        return str(places.existing(key, "a style")) if key.endswith(".safetensors") else key
    if not places.library().has(name := key.removeprefix(_LIBRARY)):
        raise AddonError(f"The style {name} is not in the library. Import it, or choose another style.")
    return str(places.library().path(name))


def _targets(scene: bpy.types.Scene) -> Json:
    rows = [row for row in scene.texcore.stylize.targets if row.target]
    for row in rows:
        # Cryptomatte would say the same, but only after the render.
        if row.target not in (bpy.data.materials if row.kind == "MATERIAL" else bpy.data.objects):
            raise AddonError(f"There is no {row.target} any more. Choose it again under Stylize > Objects.")
    return {
        "objects": [row.target for row in rows if row.kind == "OBJECT"],
        "materials": [row.target for row in rows if row.kind == "MATERIAL"],
        "object_styles": {row.target: _style(row.style) for row in rows if row.kind == "STYLE"},
    }


def _request(activity: Activity, scene: bpy.types.Scene, rendered: bool) -> Json:
    settings = scene.texcore.stylize
    request = {"task": "stylize", "style": _style(settings.style), **values(settings, fields.PAINT)}
    if rendered:
        request |= values(settings, fields.PASSES) | _targets(scene) | colour.view_settings(scene, activity)
        typed = request.pop("cuts", "").replace(",", " ").split()
        try:
            request["cuts"] = sorted({*map(int, typed), *(m.frame for m in scene.timeline_markers if m.camera)})
        except ValueError:
            raise AddonError("Extra Cuts takes frame numbers. Write them like 40,95.") from None
    return request


def _deliver(uid: int, pictures: list[str], sequence: bool = False) -> Steps[None]:
    image = results.load([Path(picture) for picture in pictures], sequence)
    if scene := tasks.find(bpy.data.scenes, uid):
        scene.texcore.stylize.result = image
    results.show(image)
    yield MORE
    tasks.push_undo("Texcore Picture")


def _paint_still(activity: Activity, uid: int, request: Json, source: Path, name: str) -> Steps[str]:
    with places.results(name) as folder:
        paths = {"source": str(source), "output": str(folder / f"{folder.name}.png")}
        result = yield from tasks.run_job(request | paths, activity)
    yield from _deliver(uid, result["pictures"])
    return f"Painted {Path(result['pictures'][0]).name}."


def _warm_up(activity: Activity) -> Steps[None]:
    """Find out before a long render whether the backend runs. On a CPU, PyTorch can also load meanwhile."""
    client = yield from tasks.backend.connect(places.launch(), activity)
    if tasks.backend.device.startswith("CPU"):
        yield from tasks.backend.call(client, "POST", "/worker/start")


def render_still(activity: Activity, scene: bpy.types.Scene, small: bool) -> Steps[str]:
    uid, request = scene.session_uid, _request(activity, scene, rendered=True)
    yield from _warm_up(activity)
    activity.show("Rendering. Esc stops it")
    with _scratch() as folder:
        yield from capture.render(uid, capture.Shot(capture.passes_for(request, False), small), folder / "render.exr")
        activity.check()
        return (yield from _paint_still(activity, uid, request, folder / "render.exr", "preview" if small else "still"))


def last_render(activity: Activity, scene: bpy.types.Scene) -> Steps[str]:
    request = _request(activity, scene, rendered=True)
    with _scratch() as folder:
        capture.save_last_render(scene, folder / "render.exr")
        return (yield from _paint_still(activity, scene.session_uid, request, folder / "render.exr", "still"))


def picture(activity: Activity, scene: bpy.types.Scene, source: Path | bpy.types.Image) -> Steps[str]:
    uid, request = scene.session_uid, _request(activity, scene, rendered=False)
    with _scratch() as folder:
        path = source if isinstance(source, Path) else (yield from images.as_file(source, scene, folder))
        if path.suffix.lower() == ".exr":
            request = _request(activity, capture.scene_of(uid), rendered=True)
        return (yield from _paint_still(activity, uid, request, path, f"{path.stem}_painted"))


def _render_frames(activity: Activity, uid: int, shot: capture.Shot, folder: Path) -> Steps[None]:
    """One frame at a time, so that Cancel works between them and frames that exist are not rendered again."""
    scene = capture.scene_of(uid)
    frames = range(scene.frame_start, scene.frame_end + 1, scene.frame_step)
    missing = {frame: path for frame in frames if not (path := folder / f"{frame:04}.exr").exists()}
    shown, camera, start = scene.frame_current, scene.camera and scene.camera.session_uid, time.monotonic()
    try:
        for done, (frame, path) in enumerate(missing.items()):
            activity.check()
            left = (time.monotonic() - start) / done * (len(missing) - done) if done else None
            activity.show(f"Rendering frame {frame}", 1 - (len(missing) - done) / len(frames), left)
            capture.scene_of(uid).frame_set(frame)
            yield from capture.render(uid, shot, path)
    finally:
        if (scene := tasks.find(bpy.data.scenes, uid)) and missing:
            scene.frame_current = shown
            scene.camera = tasks.find(bpy.data.objects, camera)  # Markers switch it.
            if not bpy.app.is_job_running("RENDER"):
                scene.frame_set(shown)


def animation(activity: Activity, scene: bpy.types.Scene, reuse: bool) -> Steps[str]:
    """With `reuse`, an interrupted run goes on, and a finished one is painted again from its passes."""
    uid, settings, request = scene.session_uid, scene.texcore.stylize, _request(activity, scene, rendered=True)
    if reuse:
        folder = places.existing(settings.animation, "Animation")
    else:
        folder, settings.unfinished = places.new_results("animation"), ""
    frames = folder / safe_name(settings.unfinished) if settings.unfinished else new_folder(folder, "frames")
    settings.animation, settings.unfinished = places.relative(folder), frames.name
    yield from _warm_up(activity)
    yield from _render_frames(activity, uid, capture.Shot(capture.passes_for(request, True)), folder / "passes")
    activity.check()
    result = yield from tasks.run_job(request | {"source": str(folder / "passes"), "output": str(frames)}, activity)
    if scene := tasks.find(bpy.data.scenes, uid):
        scene.texcore.stylize.animation, scene.texcore.stylize.unfinished = places.relative(folder), ""
    yield from _deliver(uid, result["pictures"], sequence=True)
    return f"Painted {len(result['pictures'])} frames."


def train_style(activity: Activity, scene: bpy.types.Scene, painting: Path, given: Json) -> Steps[str]:
    uid, settings = scene.session_uid, scene.texcore.train_style
    request = {"task": "train-style", "source": str(painting), **values(settings, fields.STYLE_TRAINING), **given}
    if "seconds" in given:
        request.pop("steps", None)
    # The views' folder has the same name each time, because only the very same request resumes after a crash.
    with (
        places.library().claiming(painting.stem) as model,
        _scratch(places.own_folder() / "views" / model.stem) as folder,
    ):
        if settings.own_scene:
            if scene.camera is None:
                raise AddonError(
                    "The scene has no camera to render views with. Add one, or untick Learn on This Scene."
                )
            yield from views.render_views(activity, scene, folder)
            request["content"] = str(folder)
        yield from tasks.run_job(request | {"output": str(model)}, activity)
    yield from watch.read_library()
    if scene := tasks.find(bpy.data.scenes, uid):
        scene.texcore.stylize.style = _LIBRARY + model.stem
        tasks.push_undo("Texcore Style")
    return f"Trained {model.stem}. It is now the chosen style."


def optimize(activity: Activity, scene: bpy.types.Scene, example: Path) -> Steps[str]:
    uid, request = scene.session_uid, values(scene.texcore.optimize, fields.OPTIMIZE)
    with places.results(f"{example.stem}_{request['method']}") as folder:
        paths = {"source": str(example), "output": str(folder / f"{folder.name}.png")}
        result = yield from tasks.run_job({"task": "optimize", **request, **paths}, activity)
    yield from _deliver(uid, [result["picture"]])
    return f"Made {Path(result['picture']).name}."
