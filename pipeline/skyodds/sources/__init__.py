"""What the events say of a source: its position, size, spectrum and flux."""
