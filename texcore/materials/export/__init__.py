"""Writing a material's files."""
