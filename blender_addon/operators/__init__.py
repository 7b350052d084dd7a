"""Every button. docs/manual/addon.md lists them for scripts."""
