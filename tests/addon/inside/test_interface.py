"""The panels, drawn into a layout that checks each call against Blender's own and notes what it shows."""

from types import SimpleNamespace

import bpy
import pytest
from session import pump

FUNCTIONS = bpy.types.UILayout.bl_rna.functions
ICONS = FUNCTIONS["label"].parameters["icon"].enum_items


class Layout:
    def __init__(self, shown):
        vars(self)["shown"] = shown

    def __setattr__(self, name, value):
        assert name in bpy.types.UILayout.bl_rna.properties

    def __getattr__(self, name):
        def call(*arguments, **options):
            assert set(options) <= set(FUNCTIONS[name].parameters.keys())
            assert options.get("icon", "NONE") in ICONS
            self.shown.append(options.get("text", ""))
            if name.startswith("operator"):
                group, operator = arguments[0].split(".")
                kind = getattr(getattr(bpy.ops, group), operator).get_rna_type()
                self.shown.append(arguments[0])
                return Arguments(kind)
            if name.startswith(("prop", "template_ID", "template_icon_view", "template_palette")):
                getattr(*arguments[:2])
                self.shown.append(f"{type(arguments[0]).__name__}.{arguments[1]}")
            return (self, self) if name == "panel" else self

        return call


class Arguments:
    def __init__(self, kind):
        vars(self)["kind"] = kind

    def __setattr__(self, name, value):
        assert name in self.kind.properties


def sidebar(addon, folded=True):
    shown = []
    for panel in addon.registration.CLASSES:
        wanted = issubclass(panel, bpy.types.Panel) and (folded or not issubclass(panel, addon.panels.widgets.Folded))
        if wanted and (not hasattr(panel, "poll") or panel.poll(bpy.context)):
            panel.draw(SimpleNamespace(layout=Layout(shown)), bpy.context)
    return [text for text in shown if text]


@pytest.fixture(autouse=True)
def unseen(addon):
    yield
    addon.watch.unregister()
    addon.watch.register()


def test_every_control_has_a_tooltip(addon):
    for kind in addon.registration.CLASSES:
        if issubclass(kind, bpy.types.Operator):
            rna = getattr(bpy.ops.texcore, kind.bl_idname.split(".")[1]).get_rna_type()
            assert rna.description
        elif issubclass(kind, bpy.types.PropertyGroup | bpy.types.AddonPreferences):
            rna = kind.bl_rna
        else:
            continue
        for one in rna.properties:
            if one.is_runtime:
                assert one.description, (kind, one.identifier)
                assert all(item.description for item in getattr(one, "enum_items", ()))


def test_the_first_view_is_a_picture_and_one_button(addon):
    shown = sidebar(addon, folded=False)
    assert [text for text in shown if text.startswith("texcore.")] == [
        "texcore.copy_diagnostics",
        "texcore.material_from_image",
    ]
    pump(lambda: addon.tasks.backend.device and addon.watch.panel_state.ready_styles)
    assert addon.tasks.backend.device in " ".join(sidebar(addon))
    assert bpy.context.scene.texcore.stylize.style_menu == "starry_night"
    bpy.context.scene.texcore.stylize.style_menu = "great_wave"
    assert bpy.context.scene.texcore.stylize.style == "great_wave"
    report = addon.operators.backend.report()
    assert bpy.app.version_string in report and addon.tasks.backend.server.client.token not in report


def test_routine_notes_are_folded_away_and_others_are_not(addon, draft):
    notes = addon.tasks.outcome.notes
    assert any(note.startswith("Chose") for note in notes)
    notes += ["Found nothing: mind this.", addon.core.steps.Note("Beware.", "warning")]
    shown = " ".join(sidebar(addon))
    assert shown.index("Beware.") < shown.index("mind this.") < shown.index("How It Was Made") < shown.index("Chose")


def test_every_setting_is_drawn(addon, draft, style):
    bpy.ops.texcore.make_variants(count=1)
    for kind in ("OBJECT", "MATERIAL", "STYLE"):
        bpy.ops.texcore.add_target(kind=kind)
    addon.core.steps.finish(addon.watch.read_library())
    fields, settings, own = addon.core.fields, bpy.context.scene.texcore, addon.material.own_settings.FIELDS
    settings.material.filepath = "maps.zip"
    shown = sidebar(addon)
    for group, table in (
        (draft.texcore.settings, own),
        (settings.material, [field for field in fields.MATERIAL if field not in own]),
        (settings.stylize, fields.STYLIZE),
        (settings.train_style, fields.STYLE_TRAINING),
        (settings.optimize, fields.OPTIMIZE),
    ):
        assert {f"{type(group).__name__}.{field.name}" for field in table} <= set(shown)
    assert {"Seed 2", "texcore.library_use", "TexcoreTarget.style_menu"} <= set(shown)
    settings.material.use_scale, settings.material.scale = True, 0
    assert addon.controls.values(settings.material, fields.TILE)["scale"] == 0.02


def test_painting_takes_the_material_panels_place(addon, draft):
    assert {"Drag Corners", "Sketch the Layout", "texcore.mix"} <= set(sidebar(addon))
    bpy.ops.texcore.paint(kind="sketch", on_object=True)
    shown = sidebar(addon)
    assert {"texcore.apply_paint", "ImagePaint.palette", "TexcoreEasel.tool"} <= set(shown)
    assert "texcore.paint" not in shown
    bpy.ops.texcore.close_paint()
    assert "texcore.apply_paint" not in sidebar(addon)


def test_a_disabled_button_says_why(addon, monkeypatch):
    bpy.context.view_layer.objects.active = bpy.context.scene.camera
    assert "Select a mesh" in " ".join(sidebar(addon))
    monkeypatch.delenv("TEXCORE_PYTHON")
    for kind in addon.registration.CLASSES:
        if issubclass(kind, bpy.types.Operator) and not kind.poll(bpy.context):
            with pytest.raises(RuntimeError, match=kind.obstacle(bpy.context)):
                getattr(bpy.ops.texcore, kind.bl_idname.split(".")[1])()


def test_progress_and_failures_are_shown(addon, windowed, photo):
    bpy.ops.texcore.material_from_image(filepath=photo, draft=True)
    assert "texcore.cancel" in sidebar(addon)
    pump()
    for code, way_out in (("download", "Make a Draft Instead"), ("device", "Preferences")):
        addon.tasks.outcome = addon.tasks.Outcome("material", "A long message " * 9, ["A note."], code)
        shown = sidebar(addon)
        assert way_out in shown and "A note." in shown and max(len(text) for text in shown if " " in text) < 40


def test_set_up_states_its_size_and_respects_online_access(addon, monkeypatch):
    monkeypatch.delenv("TEXCORE_PYTHON")
    system = bpy.context.preferences.system
    system.use_online_access = False
    try:
        sidebar(addon)
        pump(lambda: addon.watch.panel_state.machine)
        shown = sidebar(addon)
        assert "Downloads about" in " ".join(shown) and "Allow Online Access" in shown and "Set Up Backend" in shown
        assert "texcore.material_from_image" not in shown
        addon.panels.backend.draw_preferences(Layout(shown), bpy.context, addon.preferences.get())
        with pytest.raises(RuntimeError, match="online access is off"):
            bpy.ops.texcore.set_up_backend()
        assert not addon.places.environment().venv.exists() and not addon.places.launch().online
    finally:
        system.use_online_access = True


def test_a_python_without_the_backend_is_explained(addon, monkeypatch, tmp_path):
    monkeypatch.setenv("TEXCORE_PYTHON", str(tmp_path / "python"))
    sidebar(addon)
    pump(lambda: addon.watch.panel_state.problem)
    assert "Cannot run" in " ".join(sidebar(addon))
