# SPDX-License-Identifier: GPL-3.0-or-later
"""The Blender extension. `core` needs no bpy, so nothing here imports it until Blender registers the add-on."""

import atexit
import sys
from typing import Any

# Blender reloads only this file when the add-on is upgraded. The old version's other modules must go too.
for _name in [name for name in sys.modules if name.startswith(f"{__name__}.")]:
    del sys.modules[_name]
    globals().pop(_name.removeprefix(f"{__name__}."), None)


def register() -> None:
    import bpy

    from . import registration

    registration.register()
    if bpy.app.version < (4, 3) and not bpy.app.binary_path:
        atexit.register(_clear_at_exit, [module for name, module in sys.modules.items() if name.startswith(__name__)])


def _clear_at_exit(modules: list[Any]) -> None:
    """Have Python clear the globals of `modules` as it ends. The bpy 4.2 wheel crashes unless the bpy module is freed.

    Blender holds on to our functions, and through their globals to bpy. Python clears only those modules that are in
    sys.modules, which those from before an upgrade are not, and that something else still keeps alive.
    """
    vars(sys).setdefault("_texcore_modules", []).extend(modules)
    sys.modules.update({f"_texcore_{id(module)}": module for module in modules})


def unregister() -> None:
    from . import registration

    registration.unregister()
