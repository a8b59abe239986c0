"""The result of a scan in words: the answer first, then the peaks, then what was searched."""

import math

from skyodds.results.run_text import counts_text, describe_search, extent_text, score_text, span_of
from skyodds.results.types import ScanSummary
from skyodds.results.verdict import DETECTION, SKY, Verdict, cautions, leading_first, method_verdict

_SKY_AREA = 360**2 / math.pi  # square degrees
_FEWEST_PIXELS = 4  # in a credible area that is more than the size of the grid


def describe_scan(summary: ScanSummary) -> str:
    verdict = scan_verdict(summary)
    lines = ["Verdict, corrected for the search:", *(f"  {line}" for line in verdict.lines()), *verdict.cautions]
    lines += ["", "Peaks, not corrected for the search (chance alone gives high peaks):"]
    for method in verdict.by_method:
        lines += [f"  {line}" for line in _peak(summary, method)]
    return "\n".join([*lines, "", *describe_grid_search(summary)])


def describe_grid_search(summary: ScanSummary) -> list[str]:
    radii = summary["radii"]
    regions = f"top-hats of {span_of(radii)} deg on" if radii else "the pixels of"
    return describe_search(summary, f"{regions} an nside {summary['nside']} grid")


def scan_verdict(summary: ScanSummary) -> Verdict:
    by_method = {}
    for method in leading_first(list(summary["peak"])):
        ln_b = summary["sky_ln_b"][method]
        is_defined = summary["peak"][method] is not None
        by_method[method] = method_verdict(summary, method, SKY, mean_ln_b=ln_b, is_defined=is_defined)
        if ln_b is not None and ln_b >= DETECTION:
            by_method[method].append(area_text(summary["credible_area"][method], summary["nside"]))
    return Verdict(by_method, cautions(summary))


def area_text(areas: dict[str, float], nside: int) -> str:
    text = f"Its centre lies within {areas['50']:,.0f} (50%) and {areas['90']:,.0f} (90%) square degrees."
    if areas["90"] < (_FEWEST_PIXELS - 0.5) * _SKY_AREA / (12 * nside**2):
        text += " The grid is too coarse to measure these areas: raise --nside."
    return text


def _peak(summary: ScanSummary, method: str) -> list[str]:
    peak = summary["peak"][method]
    if peak is None:
        return [f"{method}: undefined everywhere, as no region leaves events or exposure on both sides"]
    place = f"RA {peak['ra']:.1f}, Dec {peak['dec']:+.1f}"
    extent = extent_text(peak, summary["energy_unit"])
    return [f"{method}: {score_text(peak, method)} at {place}; {extent}", f"   {counts_text(peak)}"]
