"""The Stylize panel."""

import bpy

from .. import icons, places, watch
from ..core import fields
from ..operators.keyframes import TEXCORE_OT_send_frame
from ..operators.style import TEXCORE_OT_optimize, TEXCORE_OT_stylize, TEXCORE_OT_train_style
from ..render import keyframes
from ..render.request import PAINTING
from . import widgets


class TEXCORE_PT_stylize(widgets.Folded, bpy.types.Panel):
    bl_label = "Stylize"

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, context.scene.texcore.stylize
        if styles := watch.styles():
            column = layout.column(align=True)
            column.template_icon_view(settings, "style_menu", show_labels=True, scale=5, scale_popup=5)
            column.prop(settings, "style_menu", text="")
            if watch.panel_state.ready_styles and settings.style not in [PAINTING, *(style.key for style in styles)]:
                name = settings.style.removeprefix("library:")
                widgets.paragraph(layout, context, f"This scene's style, {name}, is not in the library.", "ERROR")
        widgets.settings(layout, settings, fields.PAINT[:4])
        if settings.marks == "network":  # As in a file of the first release. The way to the new strokes is shown.
            widgets.settings(layout, settings, fields.PAINT[4:5])
        if not widgets.progress(layout, context, "stylize"):
            widgets.main_button(layout, context, TEXCORE_OT_stylize, "RENDER_STILL", "Render Stylized").source = "FRAME"
            column = layout.column(align=True)
            row = column.row(align=True)
            row.operator("texcore.stylize", text="Preview").source = "PREVIEW"
            row.operator("texcore.stylize", text="Last Render").source = "LAST"
            row = column.row(align=True)
            row.operator("texcore.stylize", text="Animation", icon="RENDER_ANIMATION").source = "ANIMATION"
            if settings.animation:
                row.operator("texcore.stylize", text="Resume" if settings.unfinished else "Repaint").source = "RESUME"
        column = layout.column(align=True)
        column.prop(settings, "live_preview")
        column.prop(settings, "every_render")
        widgets.last_message(layout, context, "preview")
        widgets.last_message(layout, context, "stylize")
        if settings.result:
            layout.operator_menu_enum("texcore.use_result", "editor", text="Open Result In", icon="IMAGE_DATA")


class UnderStylize(widgets.Folded):
    bl_parent_id = "TEXCORE_PT_stylize"


class TEXCORE_PT_train_style(UnderStylize, bpy.types.Panel):
    bl_label = "New Style"

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, context.scene.texcore.train_style
        if settings.filepath:
            widgets.picture(layout, icons.of_file(places.absolute(settings.filepath)), 5)
        layout.prop(settings, "filepath", text="", placeholder="Choose a painting")
        layout.prop(settings, "own_scene")
        if not widgets.progress(layout, context, "train_style"):
            widgets.main_button(layout, context, TEXCORE_OT_train_style, "BRUSH_DATA")
            layout.operator("texcore.use_painting")
        widgets.last_message(layout, context, "train_style")
        header, body = layout.panel("texcore_style_training", default_closed=True)
        header.label(text="Training")
        if body:
            widgets.settings(body, settings, fields.STYLE_TRAINING)


class TEXCORE_PT_keyframes(UnderStylize, bpy.types.Panel):
    bl_label = "Keyframes"

    def draw_header(self, context: bpy.types.Context) -> None:
        if context.scene.texcore.stylize.keyframes:
            self.layout.prop(context.scene.texcore.stylize, "use_keyframes", text="")

    def draw(self, context: bpy.types.Context) -> None:
        layout, painted = self.layout, keyframes.listed(context.scene)
        if not painted:
            widgets.hint(layout, context, "Paint over one frame or more, and Animation carries that through the shot.")
        column = layout.column(align=True)
        for frame, path in painted.items():
            row = column.row(align=True)
            row.operator("texcore.go_to_keyframe", text=f"Frame {frame}", icon_value=icons.of_file(path)).frame = frame
            row.operator("texcore.remove_keyframe", text="", icon="X").frame = frame
        if not widgets.progress(layout, context, "keyframes"):
            layout.operator(TEXCORE_OT_send_frame.bl_idname, icon="EXPORT")
            row = layout.row(align=True)
            row.operator("texcore.take_keyframe", icon="IMPORT")
            row.operator("texcore.take_keyframe", text="", icon="FILEBROWSER").choose = True
            if painted:
                layout.operator("texcore.style_from_keyframes", icon="BRUSH_DATA")
        widgets.last_message(layout, context, "keyframes")


class TEXCORE_PT_targets(UnderStylize, bpy.types.Panel):
    bl_label = "Objects"

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, context.scene.texcore.stylize
        if not settings.targets:
            widgets.hint(layout, context, "The whole picture is painted in one style.")
        for index, target in enumerate(settings.targets):
            column = layout.column(align=True)
            row = column.row(align=True)
            owner, collection = (bpy.data, "materials") if target.kind == "MATERIAL" else (context.scene, "objects")
            row.prop_search(target, "target", owner, collection, text="")
            row.operator("texcore.remove_target", text="", icon="X").index = index
            if target.kind == "STYLE" and watch.styles():
                column.prop(target, "style_menu", text="")
        layout.operator_menu_enum("texcore.add_target", "kind", text="Add Selected", icon="ADD")


class TEXCORE_PT_stylize_image(UnderStylize, bpy.types.Panel):
    bl_label = "Paint an Image"

    def draw(self, context: bpy.types.Context) -> None:
        self.layout.template_ID(context.scene.texcore.stylize, "image", open="image.open")
        self.layout.operator("texcore.stylize", text="Paint Image", icon="IMAGE_DATA").source = "IMAGE"


class TEXCORE_PT_stylize_advanced(UnderStylize, bpy.types.Panel):
    bl_label = "Advanced"

    def draw(self, context: bpy.types.Context) -> None:
        widgets.settings(self.layout, context.scene.texcore.stylize, fields.STYLIZE[4:])
        if context.scene.render.use_motion_blur:
            widgets.hint(self.layout, context, "With motion blur Blender gives no vectors, so strokes are less steady.")


class TEXCORE_PT_optimize(widgets.Folded, bpy.types.Panel):
    bl_label = "Optimise a Picture"
    bl_parent_id = "TEXCORE_PT_options"

    def draw(self, context: bpy.types.Context) -> None:
        layout, settings = self.layout, context.scene.texcore.optimize
        layout.prop(settings, "filepath", text="", placeholder="Choose an example")
        widgets.settings(layout, settings, fields.OPTIMIZE)
        if not widgets.progress(layout, context, "optimize"):
            widgets.main_button(layout, context, TEXCORE_OT_optimize, "PLAY")
        widgets.last_message(layout, context, "optimize")


CLASSES = (
    TEXCORE_PT_stylize,
    TEXCORE_PT_train_style,
    TEXCORE_PT_keyframes,
    TEXCORE_PT_targets,
    TEXCORE_PT_stylize_image,
    TEXCORE_PT_stylize_advanced,
    TEXCORE_PT_optimize,
)
