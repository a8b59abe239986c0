"""A region's fluxes in words."""

import math

from skyodds.binning import energy_text
from skyodds.sources.flux import RegionFlux
from skyodds.support.text_columns import aligned, number

NOT_UNFOLDED = "Fluxes are by measured energy: the energy resolution is not unfolded."


def flux_lines(flux: RegionFlux, radius: float, unit: str | None) -> list[str]:
    """From the lowest threshold on."""
    if math.isnan(flux["integral_limit"][0]):
        return []
    within = "" if math.isnan(radius) else f" within {radius:g} deg"
    lines = [f"Flux{within}, from {energy_text(flux['log10e_min'][0], unit)}:"]
    if math.isnan(flux["integral_error"][0]):
        lines.append(f"  under {flux['integral_limit'][0]:.3g} km^-2 sr^-1 yr^-1 (90%)")
    else:
        lines.append(f"  {flux['integral'][0]:.4g} +- {flux['integral_error'][0]:.3g} km^-2 sr^-1 yr^-1")
    if not math.isnan(flux["excess_limit"][0]):
        measured = f"{flux['excess'][0]:.3g} +- {flux['excess_error'][0]:.2g}, " if flux["integral"][0] else ""
        lines.append(f"  excess {measured}under {flux['excess_limit'][0]:.3g} (90%), in km^-2 yr^-1")
    return lines


def spectrum_lines(flux: RegionFlux, unit: str | None) -> list[str]:
    """J(E) of each bin that has one."""
    columns = flux["inside"], flux["inside_low"], flux["inside_high"], flux["outside"]
    rows = [
        [energy_text(log10e if unit else round(log10e, 3), unit, digits=4), *(number(value, ".2e") for value in values)]
        for log10e, *values in zip(flux["log10e"], *columns, strict=True)
        if not all(map(math.isnan, values))
    ]
    table = aligned(["E", "inside", "68% from", "to", "outside"], rows)
    return ["Spectrum J(E), in km^-2 sr^-1 yr^-1 eV^-1:", *(f"  {line}" for line in table)] if rows else []
