import bpy
import numpy as np
import pytest
from session import path_of, pixels


def paint_over(path, size=None):
    image = bpy.data.images.load(str(path))
    if size:
        image.scale(*size)
    values = np.array(image.pixels[:], np.float32).reshape(-1, 4)
    values[:, 0], values[:, 2] = 1, 0
    image.pixels[:] = values.ravel()
    image.save()
    bpy.data.images.remove(image)


def test_a_frame_is_sent_out_taken_back_carried_and_removed(addon, library, tmp_path):
    scene, keyframes = bpy.context.scene, addon.render.keyframes
    settings = scene.texcore.stylize
    scene.frame_end, scene.frame_current, settings.stroke_size = 3, 2, 6
    with pytest.raises(RuntimeError, match="has not been sent out"):
        bpy.ops.texcore.take_keyframe()
    bpy.ops.texcore.send_frame()
    paint_over(first := keyframes.last_sent(scene))
    bpy.ops.texcore.take_keyframe()
    bpy.ops.wm.save_as_mainfile(filepath=str(tmp_path / "shot.blend"))
    assert keyframes.listed(scene)[2].is_relative_to(tmp_path)

    bpy.ops.texcore.stylize(source="ANIMATION")
    frames = sorted(path_of(settings.result).parent.glob("*.png"))
    assert len(frames) == 3 and all(np.abs(pixels(path) - pixels(first)).mean() < 0.02 for path in frames)

    assert bpy.ops.texcore.style_from_keyframes() == {"FINISHED"} and settings.style == "library:shot"
    bpy.ops.texcore.stylize(source="PREVIEW")
    assert np.abs(pixels(path_of(settings.result)) - pixels(first)).mean() < 0.02

    bpy.ops.texcore.send_frame()
    second = keyframes.last_sent(scene)
    assert second.name != first.name and pixels(second.with_name(first.name))[..., 0].min() == 1
    paint_over(second, (50, 40))
    with pytest.raises(RuntimeError, match="is 50×40, and the scene renders at 96×64"):
        bpy.ops.texcore.take_keyframe()
    scene.frame_start, before = 3, settings.animation
    with pytest.raises(RuntimeError, match="Frame 2 is not among the rendered frames"):
        bpy.ops.texcore.stylize(source="ANIMATION")
    assert settings.animation == before

    bpy.ops.texcore.remove_keyframe(frame=2)
    assert not keyframes.listed(scene) and not settings.use_keyframes
    assert len(list(tmp_path.glob("texcore/*/removed/0002.png"))) == 1
