"""Turning what is seen on objects into plain materials that any engine reads."""
