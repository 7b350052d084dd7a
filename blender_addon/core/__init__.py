"""The part of the add-on that needs only the standard library: the backend, its installer and the library."""
