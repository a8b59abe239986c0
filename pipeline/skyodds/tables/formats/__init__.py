"""A reader for each format that describes its own columns. Plain text is read one folder up."""
