"""From frame to frame: motion, carrying paint, and resuming a shot."""
