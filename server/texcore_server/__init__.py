"""The local HTTP server that the add-on talks to."""

PROTOCOL = 1
