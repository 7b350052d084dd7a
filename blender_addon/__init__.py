# SPDX-License-Identifier: GPL-3.0-or-later
"""The Blender extension. `core` needs no bpy, so nothing here imports it until Blender registers the add-on."""

import sys

# Blender reloads only this file when the add-on is upgraded. The old version's other modules must go too.
for _name in [name for name in sys.modules if name.startswith(f"{__name__}.")]:
    del sys.modules[_name]
    globals().pop(_name.removeprefix(f"{__name__}."), None)


def register() -> None:
    from . import registration

    registration.register()


def unregister() -> None:
    from . import registration

    registration.unregister()
