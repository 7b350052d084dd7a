"""One frame: reading it, the canvas that it is painted on, and putting the paint back."""
