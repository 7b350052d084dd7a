"""The ready styles, as the command line and the server list them."""

from texcore.stylization.ready import READY


def list_styles() -> list[dict[str, str]]:
    return [
        {"name": name, "title": style.title, "credit": style.credit, "path": str(style.path)}
        for name, style in READY.items()
    ]
