"""Weighted skies: each plants a fluctuation in one region, and carries the weight that undoes the planting."""
