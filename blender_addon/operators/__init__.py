"""Every button. docs/addon.md lists them for scripts."""
