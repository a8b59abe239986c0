"""Two spectra compared, with no need of directions."""
