"""Figures of maps, regions, fits, comparisons and forecasts. No display is needed."""
