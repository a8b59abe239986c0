"""Model spectra, simulated skies and forecasts of sensitivity."""
