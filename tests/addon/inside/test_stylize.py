import shutil

import bpy
import numpy as np
import pytest
from session import path_of, pixels, pump, render


def snapshot(struct, depth=3):
    """Every plain setting under `struct`."""
    found = {}
    for one in struct.bl_rna.properties:
        value = getattr(struct, one.identifier)
        if one.type == "POINTER" and depth and value and one.identifier not in ("rna_type", "depsgraph"):
            if not isinstance(value, bpy.types.ID):
                found |= {f"{one.identifier}.{name}": inner for name, inner in snapshot(value, depth - 1).items()}
        elif one.type not in ("POINTER", "COLLECTION") and not one.is_readonly:
            found[one.identifier] = np.array(value).tolist() if getattr(one, "is_array", False) else value
    return found


def settings():
    scene = bpy.context.scene
    parts = (scene.render, scene.view_settings, scene.cycles, scene.eevee, *scene.view_layers)
    found = {(number, name): value for number, part in enumerate(parts) for name, value in snapshot(part).items()}
    return found | {
        "frame": scene.frame_current,
        "camera": scene.camera.name,
        "backup": "texcore_settings_to_restore" in scene,
    }


def to_video():
    scene = bpy.context.scene
    if hasattr(scene.render.image_settings, "media_type"):
        scene.render.image_settings.media_type = "VIDEO"
    scene.render.image_settings.file_format, scene.render.filepath = "FFMPEG", "//film.mp4"
    scene.render.ffmpeg.format, scene.render.ffmpeg.constant_rate_factor = "MPEG4", "HIGH"


def result():
    return pixels(path_of(bpy.context.scene.texcore.stylize.result))


def levels(a, b):
    return np.abs(np.rint(a * 255) - np.rint(b * 255)).max()


@pytest.mark.parametrize(
    ("transform", "look", "exposure", "gamma"),
    [
        ("AgX", "None", 0, 1),
        ("AgX", "AgX - Punchy", 1, 1),
        ("Filmic", "High Contrast", -0.5, 1.3),
        ("Standard", "None", 0.5, 0.8),
    ],
)
def test_strength_0_is_blenders_own_png(style, tmp_path, transform, look, exposure, gamma):
    view = bpy.context.scene.view_settings
    view.view_transform = transform
    view.look, view.exposure, view.gamma = look, exposure, gamma
    bpy.data.materials["Material"].node_tree.nodes["Principled BSDF"].inputs[0].default_value = (0.9, 0.2, 0.05, 1)
    style.strength = 0
    expected = render(tmp_path / "own.png")
    for source in ("LAST", "FRAME"):
        assert bpy.ops.texcore.stylize(source=source) == {"FINISHED"}
        assert levels(result(), expected) <= 2
    assert not style.result.use_view_as_render


def test_curves_and_white_balance_are_blenders(style, tmp_path):
    view = bpy.context.scene.view_settings
    view.use_curve_mapping, view.exposure, style.strength = True, 0.5, 0
    view.curve_mapping.curves[0].points.new(0.3, 0.5)
    view.curve_mapping.curves[3].points.new(0.2, 0.1)
    view.curve_mapping.white_level = (0.9, 1.2, 0.7)
    view.curve_mapping.update()
    if hasattr(view, "use_white_balance"):
        view.use_white_balance, view.white_balance_temperature, view.white_balance_tint = True, 4200, 35
    expected = render(tmp_path / "own.png")
    assert bpy.ops.texcore.stylize(source="LAST") == {"FINISHED"}
    assert levels(result(), expected) <= 2


@pytest.mark.parametrize("video", [False, True])
def test_every_setting_comes_back(style, video):
    scene = bpy.context.scene
    scene.view_layers.new('a "second" layer').use = False
    if video:
        to_video()
    else:
        scene.render.image_settings.file_format, scene.render.image_settings.color_mode = "JPEG", "BW"
    style.outlines, style.colour_pass, style.use_depth_fade = 0.5, "Diffuse Color", True
    bpy.ops.texcore.add_target(kind="MATERIAL")
    before = settings()
    for source in ("PREVIEW", "LAST"):
        assert bpy.ops.texcore.stylize(source=source) == {"FINISHED"}
        assert settings() == before
    style.layer = "no such layer"
    with pytest.raises(RuntimeError, match="no view layer"):
        bpy.ops.texcore.stylize()
    assert settings() == before


def test_settings_come_back_when_the_render_fails(style):
    to_video()
    scene = bpy.context.scene
    scene.render.use_border, scene.render.border_max_x = True, 0
    before = settings()
    with pytest.raises(RuntimeError, match="could not render"):
        bpy.ops.texcore.stylize()
    assert settings() == before


def test_a_file_saved_during_the_render_mends_itself(addon, tmp_path):
    to_video()
    before = settings()
    with addon.overrides.Overrides(bpy.context.scene) as overrides:
        overrides.output("OPEN_EXR_MULTILAYER")
        bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "a.blend"), relative_remap=False)
    bpy.ops.wm.open_mainfile(filepath=str(tmp_path / "a.blend"))
    assert settings() == before


def test_only_the_chosen_object_is_painted(style, tmp_path):
    plain = render(tmp_path / "plain.png")
    bpy.ops.texcore.add_target(kind="OBJECT")
    bpy.ops.texcore.stylize()
    assert levels(result()[:, :16], plain[:, :16]) <= 2 < levels(result()[24:40, 40:56], plain[24:40, 40:56])
    style.targets[0].kind = "STYLE"
    assert bpy.ops.texcore.stylize() == {"FINISHED"}
    bpy.context.object.name = "Renamed"
    with pytest.raises(RuntimeError, match="There is no Cube"):
        bpy.ops.texcore.stylize()


def test_an_animation_is_cancelled_resumed_and_used(addon, style, windowed, tmp_path, monkeypatch):
    scene = bpy.context.scene
    (tmp_path / "{a} #1").mkdir()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "{a} #1" / "a.blend"))
    scene.frame_start, scene.frame_end = 3, 5
    other = scene.camera.copy()
    scene.collection.objects.link(other)
    other.location.z += 2
    for frame, camera in ((1, scene.camera), (5, other)):
        scene.timeline_markers.new("shot", frame=frame).camera = camera
    to_video()
    before, requests, run_job = settings(), [], addon.tasks.run_job
    monkeypatch.setattr(
        addon.tasks, "run_job", lambda request, *more: requests.append(request) or run_job(request, *more)
    )

    def cancel(*_):
        addon.tasks.current.activity.cancel = True

    bpy.app.handlers.render_complete.append(cancel)
    bpy.ops.texcore.stylize(source="ANIMATION")
    assert pump().code == "cancelled" and settings() == before
    bpy.app.handlers.render_complete.remove(cancel)
    (first,) = tmp_path.rglob("*.exr")
    written = first.stat().st_mtime_ns
    assert b"Vector" in first.read_bytes()

    bpy.ops.texcore.stylize(source="RESUME")
    assert pump().message == "Painted 3 frames." and settings() == before
    assert first.stat().st_mtime_ns == written and requests[0]["cuts"] == [1, 5]
    frames = [pixels(path) for path in sorted(path_of(style.result).parent.glob("*.png"))]
    assert len(frames) == 3 and levels(frames[1], frames[2]) > 10

    for editor in ("SEQUENCER", "COMPOSITOR"):
        bpy.ops.texcore.use_result(editor=editor)
        finishing = max(bpy.data.scenes, key=lambda one: one.session_uid)
        assert (finishing.frame_start, finishing.frame_end) == (3, 5)
        finishing.frame_current, finishing.render.filepath = 5, str(tmp_path / f"{editor}.png")
        if hasattr(finishing.render, "compositor_device"):
            finishing.render.compositor_device = "CPU"
        with bpy.context.temp_override(scene=finishing):
            bpy.ops.render.render(write_still=True)
        assert levels(pixels(tmp_path / f"{editor}.png"), frames[2]) <= 1


def test_painting_an_image(style):
    style.image = bpy.data.images.new("grid", 70, 50)
    style.image.generated_type, style.strength, style.outlines = "COLOR_GRID", 0, 1
    assert bpy.ops.texcore.stylize(source="IMAGE") == {"FINISHED"}
    assert levels(result(), np.reshape(style.image.pixels[:], (50, 70, 4))) <= 1


def test_nothing_to_paint(style):
    with pytest.raises(RuntimeError, match="not been rendered"):
        bpy.ops.texcore.stylize(source="LAST")
    bpy.data.objects.remove(bpy.context.scene.camera)
    with pytest.raises(RuntimeError, match="no camera"):
        bpy.ops.texcore.stylize()
    style.style = "library:../gone"
    with pytest.raises(RuntimeError, match="not in the library"):
        bpy.ops.texcore.stylize(source="LAST")


def test_a_style_learns_on_views_of_the_scene(addon, library, photo, tmp_path, monkeypatch):
    run_job = addon.tasks.run_job

    def keep_views(request, activity):
        shutil.copytree(request["content"], tmp_path / "views")
        return run_job(request, activity)

    monkeypatch.setattr(addon.tasks, "run_job", keep_views)
    scene = bpy.context.scene
    scene.texcore.train_style.own_scene = True
    before = settings(), len(bpy.data.scenes), len(bpy.data.objects), len(bpy.data.cameras)
    assert bpy.ops.texcore.train_style(filepath=photo) == {"FINISHED"}
    assert (settings(), len(bpy.data.scenes), len(bpy.data.objects), len(bpy.data.cameras)) == before
    assert len({pixels(path).tobytes() for path in (tmp_path / "views").iterdir()}) == 6
    assert library.has(scene.texcore.stylize.style.removeprefix("library:"))


def test_the_papers_methods(addon, library, photo):
    settings = bpy.context.scene.texcore
    settings.optimize.use_size, settings.optimize.size, settings.optimize.statistics = True, (48, 32), "mean"
    assert bpy.ops.texcore.optimize(filepath=photo) == {"FINISHED"}
    assert result().shape == (32, 48, 4)
    settings.material.network, settings.material.norm = "pyramid", "instance"
    assert bpy.ops.texcore.material_from_image(filepath=photo) == {"FINISHED"}
    assert [entry.network for entry in addon.watch.panel_state.entries] == ["pyramid"]
