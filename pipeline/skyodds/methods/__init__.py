"""The ways to score a region. A new method is a file here, with its plain formula, and a line in `methods.registry`."""
