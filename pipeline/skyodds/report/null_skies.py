"""The report's null skies: the plain ones' largest scores, and the tail that weighted ones give."""

from xml.etree.ElementTree import Element

import numpy as np

from skyodds.figures.captions import method_name, score_name
from skyodds.report.charts import null_chart, tail_chart
from skyodds.report.markup import Content, element
from skyodds.report.typography import typeset
from skyodds.results.run_text import score_of
from skyodds.results.skymap import SkyMap
from skyodds.results.types import ScanSummary
from skyodds.results.verdict import p_value_text, tail_sentences
from skyodds.support.number_text import p_text

_UNDEFINED = "Undefined everywhere: no region leaves events or exposure both inside and outside it."


def null_skies_section(sky_map: SkyMap, summary: ScanSummary) -> Content:
    if not summary["trials"] and not summary["tail"]:
        return element("p", "None were run, so there are no p-values. Add --trials 1000 to the command below.")
    parts = []
    if summary["trials"]:
        parts.append(element("p", f"The whole search, repeated on {summary['trials']:,} skies that have no source."))
        parts.append(element("div.cards", (_plain(sky_map, summary, method) for method in sky_map.methods)))
    if summary["tail"]:
        text = (
            f"The tail, from {summary['tail']:,} weighted skies. Each has a fluctuation planted in it, and counts by "
            "how rarely chance would give that."
        )
        key = "Orange: the weighted skies, with one standard error; dotted where they give no reliable value."
        parts.append(element("p", text))
        parts.append(
            element("div.cards", (_weighted(sky_map, summary, method) for method in sky_map.methods), id="tail")
        )
        parts.append(element("p.note", key, " Blue: the plain null skies." if summary["trials"] else None))
    return parts


def _plain(sky_map: SkyMap, summary: ScanSummary, method: str) -> Element:
    peak = summary["peak"][method]
    significance = summary["significance"][method]
    if peak is None or significance is None:
        return _figure(method, None, _UNDEFINED)
    maxima = sky_map.null_maxima[method]
    defined = maxima[np.isfinite(maxima)]
    low, high = map(p_text, significance["interval"])
    text = f"Post-trial {p_value_text(significance)}. Its 95% Clopper-Pearson interval is {low} to {high}."
    if len(defined) < len(maxima):
        text += f" {len(maxima) - len(defined):,} null skies had no defined score."
    return _figure(method, null_chart(defined, score_of(peak), score_name(method)) if len(defined) else None, text)


def _weighted(sky_map: SkyMap, summary: ScanSummary, method: str) -> Element:
    peak = summary["peak"][method]
    estimate = summary["tail_p"][method]
    if peak is None or estimate is None or sky_map._tail is None:
        return _figure(method, None, _UNDEFINED)
    curve = sky_map._tail.curve(method)
    maxima = sky_map.null_maxima.get(method, np.empty(0))
    chart = tail_chart(curve, maxima, score_of(peak), score_name(method)) if len(curve.score) else None
    return _figure(method, chart, " ".join(tail_sentences(estimate)))


def _figure(method: str, chart: Element | None, text: str) -> Element:
    return element("figure", element("figcaption", method_name(method)), chart, element("p.note", typeset(text)))
