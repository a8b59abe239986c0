"""The results for chosen targets, in words."""

import math

from skyodds.methods.registry import leading_method
from skyodds.results.verdict import (
    Summary,
    bayes_verdict,
    cautions,
    choice_text,
    describe_sample,
    score_text,
    span_of,
    trial_verdict,
)
from skyodds.support.text_columns import aligned, number

_MOST_SHOWN = 10
_PROBABILITY = ".3g"


def describe_regions(summary: Summary, only_region: Summary | None) -> str:
    """`only_region` is the entry of "regions" when there is just one, which is then shown by threshold."""
    targets = summary["targets"]
    lines = [*describe_sample(summary), f"Regions: top-hats of {span_of(summary['radii'])} deg"]
    if len(targets) > _MOST_SHOWN:
        method = leading_method(list(summary["mean_ln_b"]))
        lines.append(f"Shown: the {_MOST_SHOWN} highest of {len(targets):,} targets by method {method}; -o writes all")
        targets = sorted(targets, key=lambda target: -_score(target["best"][method]))[:_MOST_SHOWN]
    for target in targets:
        position = f"RA {target['ra']:.2f}, Dec {target['dec']:+.2f}"
        lines += ["", f"{target['name']} ({position})" if target["name"] else position]
        if only_region is not None:
            lines += [f"  {line}" for line in _by_threshold(only_region, summary)]
        lines.append("  Highest scores, not corrected for the search:")
        lines += [f"    {method}: {_best(best, summary)}" for method, best in target["best"].items()]
        if target["source"] is not None:
            lines += [f"  {line}" for line in _source(target["source"], target["best"]["C"]["radius"])]
    lines += ["", "Verdict, corrected for the targets, radii and thresholds of this run (not for how you chose them):"]
    return "\n".join(lines + [f"  {line}" for line in _verdict(summary)])


def _score(best: Summary | None) -> float:
    return -math.inf if best is None else best["minus_ln_p" if best["ln_b"] is None else "ln_b"]


def _by_threshold(region: Summary, summary: Summary) -> list[str]:
    columns = {"E_min": (summary["thresholds"], ".6g"), "inside": (region["observed"], ",")}
    if summary["exposure"]:
        columns["expected"] = (region["expected"], ",.1f")
    for method, values in region["ln_b"].items():
        columns |= {f"ln B_{method}": (values, ".2f"), f"P_{method}": (region["posterior"][method], _PROBABILITY)}
    if "li_ma" in region:
        columns["Li-Ma"] = (region["li_ma"], ".2f")
    cells = [[_cell(value, style) for value in values] for values, style in columns.values()]
    lines = aligned(list(columns), zip(*cells, strict=True))
    if region["ln_b"]:
        odds = summary["prior_odds"]
        lines.append(f"P is the posterior probability that the region differs, for prior odds of {odds:g}.")
    if len(summary["thresholds"]) > 1:
        lines.append("A row holds only if its E_min was chosen beforehand.")
    return lines


def _cell(value: float, style: str) -> str:
    """A probability is never rounded up to certainty."""
    return ">0.999" if style == _PROBABILITY and value > 0.999 else number(value, style)


def _best(best: Summary | None, summary: Summary) -> str:
    if best is None:
        return "undefined, as the region or the rest of the sky has no events or no exposure"
    text = f"{score_text(best)}; {choice_text(best)}"
    if len(summary["targets"]) > 1 and "local_p" in best:
        alone, listed = (_p_text(best[key], summary["trials"]) for key in ("local_p", "post_trial_p"))
        text += f"; {alone} alone, {listed} in the list"
    return text


def _p_text(p: float, trials: int) -> str:
    """A limit, if no null sky scored as high."""
    return f"p {'<=' if p < 1.5 / (trials + 1) else '='} {p:.2g}"


def _source(fit: Summary, radius: float) -> list[str]:
    excess, hardening = fit["excess"], fit["hardening"]
    text = f"  excess {excess['median']:+.0%} ({excess['68'][0]:+.0%} to {excess['68'][1]:+.0%})"
    if not math.isnan(hardening["median"]):
        text += f", hardening {hardening['median']:+.2f} ({hardening['68'][0]:+.2f} to {hardening['68'][1]:+.2f})"
    lines = [f"If there is a source (C, {radius:g} deg; medians and 68% intervals):", text]
    if not math.isnan(fit["shape_ln_b"]):
        lines.append(f'  ln B = {fit["shape_ln_b"]:.2f} for "its shape differs" against "only the flux differs"')
    return lines


def _verdict(summary: Summary) -> list[str]:
    lines = []
    claim = "that the region differs" if len(summary["targets"]) == 1 else "that one of the regions differs"
    for method, ln_b in summary["mean_ln_b"].items():
        if ln_b is not None:
            lines.append(f"{method}: {bayes_verdict(ln_b, claim, 'mean')}")
        defined = any(target["best"][method] for target in summary["targets"])
        lines += trial_verdict(summary, method, defined=defined, has_mean=ln_b is not None)
    return lines + cautions(summary)
