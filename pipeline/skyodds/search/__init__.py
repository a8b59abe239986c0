"""Observatories and their samples, and the scoring of one sky, observed or null."""
