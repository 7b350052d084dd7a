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
from . import capture, colour, keyframes, results, views
from .request import LIBRARY, animated, is_keyed, keyable_values, request_for

_SUFFIXES = {"png": ".png", "tiff": ".tif", "exr": ".exr"}


@contextmanager
def scratch(place: Path | None = None) -> Iterator[Path]:
    folder = place or Path(tempfile.mkdtemp(dir=bpy.app.tempdir or None))
    try:
        yield folder
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def _deliver(uid: int, pictures: list[str], sequence: bool = False, rendered: bool = False) -> Steps[None]:
    image = results.load([Path(picture) for picture in pictures], sequence)
    if scene := tasks.find(bpy.data.scenes, uid):
        scene.texcore.stylize.result = image
        if rendered:
            aspect = scene.render.pixel_aspect_x, scene.render.pixel_aspect_y
            image.display_aspect = [side / min(aspect) for side in aspect]
    results.show(image)
    yield MORE
    tasks.push_undo("Texcore Picture")


def _paint_still(
    activity: Activity, uid: int, request: Json, source: Path, name: str, rendered: bool = True
) -> Steps[str]:
    with places.results(name) as folder:
        suffix = _SUFFIXES[request["format"]]
        paths = {"source": str(source), "output": str(folder / f"{folder.name}{suffix}")}
        result = yield from tasks.run_job(request | paths, activity)
    yield from _deliver(uid, result["pictures"], rendered=rendered)
    return f"Painted {Path(result['pictures'][0]).name}."


def _warm_up(activity: Activity) -> Steps[None]:
    """Find out before a long render whether the backend runs. On a CPU, PyTorch can also load meanwhile."""
    client = yield from tasks.backend.connect(places.launch(), activity)
    if tasks.backend.device.startswith("CPU"):
        yield from tasks.backend.call(client, "POST", "/worker/start")


def render_still(activity: Activity, scene: bpy.types.Scene, small: bool) -> Steps[str]:
    uid, request = scene.session_uid, request_for(scene, rendered=True)
    capture.note_views(activity, scene)
    yield from _warm_up(activity)
    activity.show("Rendering. Esc stops it")
    with scratch() as folder:
        yield from capture.render(uid, capture.Shot(capture.passes_for(request, False), small), folder / "render.exr")
        activity.check()
        return (yield from _paint_still(activity, uid, request, folder / "render.exr", "preview" if small else "still"))


def last_render(activity: Activity, scene: bpy.types.Scene) -> Steps[str]:
    request = request_for(scene, rendered=True)
    with scratch() as folder:
        capture.save_last_render(activity, scene, folder / "render.exr")
        return (yield from _paint_still(activity, scene.session_uid, request, folder / "render.exr", "still"))


def picture(activity: Activity, scene: bpy.types.Scene, source: Path | bpy.types.Image) -> Steps[str]:
    uid, request = scene.session_uid, request_for(scene, rendered=False)
    with scratch() as folder:
        path = source if isinstance(source, Path) else (yield from images.as_file(source, scene, folder, activity))
        if path.suffix.lower() == ".exr":
            request = request_for(capture.scene_of(uid), rendered=True, own_render=False)
        return (yield from _paint_still(activity, uid, request, path, f"{path.stem}_painted", rendered=False))


def send_frame(activity: Activity, scene: bpy.types.Scene) -> Steps[str]:
    """The frame goes through the backend unpainted, so that its colours are those that a keyframe is carried over."""
    uid, target = scene.session_uid, keyframes.place_to_send(scene)
    request = {"task": "stylize", "style": "starry_night", "strength": 0, **colour.view_settings(scene)}
    request |= {"layer": scene.texcore.stylize.layer or None, "output": str(target)}
    yield from _warm_up(activity)
    activity.show("Rendering. Esc stops it")
    with scratch() as folder:
        yield from capture.render(uid, capture.Shot(("combined",)), folder / "render.exr")
        activity.check()
        yield from tasks.run_job(request | {"source": str(folder / "render.exr")}, activity)
    results.edit(target)
    return f"Paint over {target}, save it, and press Take Back."


def _render_frames(activity: Activity, uid: int, shot: capture.Shot, folder: Path) -> Steps[Json]:
    """Render the frames that `folder` lacks, one at a time so that Cancel works, and return the keyed settings."""
    scene = capture.scene_of(uid)
    frames, keyed = range(scene.frame_start, scene.frame_end + 1, scene.frame_step), is_keyed(scene)
    missing = {frame: path for frame in frames if not (path := folder / f"{frame:04}.exr").exists()}
    by_frame, done, start = {}, 0, time.monotonic()
    with capture.keeping_time(uid):
        for frame in frames if keyed else missing:
            activity.check()
            while bpy.app.is_job_running("RENDER"):  # The user's own render must not have its frame changed.
                yield None
            capture.scene_of(uid).frame_set(frame)
            if keyed:
                by_frame[frame] = keyable_values(capture.scene_of(uid))
            if frame not in missing:
                yield MORE
                continue
            left = (time.monotonic() - start) / done * (len(missing) - done) if done else None
            activity.show(f"Rendering frame {frame}", 1 - (len(missing) - done) / len(frames), left)
            yield from capture.render(uid, shot, missing[frame])
            done += 1
    return animated(by_frame)


def animation(activity: Activity, scene: bpy.types.Scene, reuse: bool) -> Steps[str]:
    """With `reuse`, an interrupted run goes on, and a finished one is painted again from its passes."""
    uid, settings, request = scene.session_uid, scene.texcore.stylize, request_for(scene, rendered=True)
    if painted := keyframes.checked_folder(scene):
        request |= {"style": str(painted), "marks": "painting"}
    if reuse:
        folder = places.existing(settings.animation, "Animation")
    else:
        folder, settings.unfinished = places.new_results("animation"), ""
    frames = folder / safe_name(settings.unfinished) if settings.unfinished else new_folder(folder, "frames")
    settings.animation, settings.unfinished = places.relative(folder), frames.name
    capture.note_views(activity, scene)
    # Outlines that are keyed up from 0 need their passes in every frame.
    shot = capture.Shot(capture.passes_for(request | ({"outlines": 1} if is_keyed(scene) else {}), True))
    yield from _warm_up(activity)
    request |= yield from _render_frames(activity, uid, shot, folder / "passes")
    activity.check()
    result = yield from tasks.run_job(request | {"source": str(folder / "passes"), "output": str(frames)}, activity)
    if scene := tasks.find(bpy.data.scenes, uid):
        scene.texcore.stylize.animation, scene.texcore.stylize.unfinished = places.relative(folder), ""
    yield from _deliver(uid, result["pictures"], sequence=True, rendered=True)
    return f"Painted {len(result['pictures'])} frames."


def train_style(activity: Activity, scene: bpy.types.Scene, painting: Path, given: Json) -> Steps[str]:
    uid, settings = scene.session_uid, scene.texcore.train_style
    request = {"task": "train-style", "source": str(painting), **values(settings, fields.STYLE_TRAINING), **given}
    if "seconds" in given:
        request.pop("steps", None)
    # The views' folder has the same name each time, because only the very same request resumes after a crash.
    with (
        places.library().claiming(painting.stem) as model,
        scratch(places.own_folder() / "views" / model.stem) as folder,
    ):
        if settings.own_scene:
            if scene.camera is None:
                raise AddonError(
                    "The scene has no camera to render views with. Add one, or untick Learn on This Scene."
                )
            yield from views.render_views(activity, scene, folder)
            request["content"] = str(folder)
        yield from tasks.run_job(request | {"output": str(model)}, activity)
    return (yield from _choose_trained(uid, model))


def _choose_trained(uid: int, model: Path) -> Steps[str]:
    yield from watch.read_library()
    if scene := tasks.find(bpy.data.scenes, uid):
        scene.texcore.stylize.style, scene.texcore.stylize.marks = LIBRARY + model.stem, "painting"
        tasks.push_undo("Texcore Style")
    return f"Trained {model.stem}. It is now the chosen style."


def style_from_keyframes(activity: Activity, scene: bpy.types.Scene, name: str) -> Steps[str]:
    """The keyframes' frames are rendered again, since training needs their passes."""
    uid, painted = scene.session_uid, keyframes.listed(scene)
    request = {"task": "train-style", "source": str(keyframes.checked(scene)), **colour.view_settings(scene)}
    request["layer"] = scene.texcore.stylize.layer or None
    yield from _warm_up(activity)
    with places.library().claiming(name) as model, scratch() as folder:
        with capture.keeping_time(uid):
            for done, frame in enumerate(painted):
                activity.check()
                activity.show(f"Rendering frame {frame}", done / len(painted))
                capture.scene_of(uid).frame_set(frame)
                shot = capture.Shot(("combined", *capture.SURFACE_PASSES))
                yield from capture.render(uid, shot, folder / f"{frame:04}.exr")
        activity.check()
        yield from tasks.run_job(request | {"frames": str(folder), "output": str(model)}, activity)
    return (yield from _choose_trained(uid, model))


def optimize(activity: Activity, scene: bpy.types.Scene, example: Path) -> Steps[str]:
    uid, request = scene.session_uid, values(scene.texcore.optimize, fields.OPTIMIZE)
    with places.results(f"{example.stem}_{request['method']}") as folder:
        paths = {"source": str(example), "output": str(folder / f"{folder.name}.png")}
        result = yield from tasks.run_job({"task": "optimize", **request, **paths}, activity)
    yield from _deliver(uid, [result["picture"]])
    return f"Made {Path(result['picture']).name}."
