"""A sky map as one HTML page."""
