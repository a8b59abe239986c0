"""The report's record of a run: the exposure checks, the events, and how to repeat it."""

from xml.etree.ElementTree import Element

import numpy as np

from skyodds.exposure.checks import WARN_BELOW_P
from skyodds.report.charts import declination_chart
from skyodds.report.markup import Content, element
from skyodds.report.typography import typeset, typeset_remark
from skyodds.results.scan_text import describe_grid_search
from skyodds.results.types import ExposureCheck, ObservatoryRecord, Provenance, ScanSummary
from skyodds.support.number_text import p_statement, p_text


def exposure_section(run: Provenance) -> Content:
    checks = [(own, check) for own in run["observatories"] if (check := own["exposure_check"])]
    if not checks:
        return element(
            "p",
            "No exposure was given, so there is none to check. The methods that need none assume that the sky is "
            "covered alike at every energy.",
        )
    tests = " or ".join(dict.fromkeys(check["test"] for _, check in checks))
    remark = (
        "Points: the events, with 68% Poisson intervals. Line: the null sky, seen with this exposure. "
        f"The {tests} warns below p = {p_text(WARN_BELOW_P)}. It sees no error that depends on right ascension alone."
    )
    return [element("div.cards", (_check(*pair, run) for pair in checks)), element("p.note", remark)]


def _check(observatory: ObservatoryRecord, check: ExposureCheck, run: Provenance) -> Element:
    size = typeset(p_statement(check["p_value"]))
    outcome = f"The events' declinations do not contradict exposure {observatory['exposure']} ({size})."
    return element(
        "figure",
        _heading("figcaption", observatory, run),
        declination_chart(np.array(check["dec_edges"]), np.array(check["observed"]), np.array(check["expected"])),
        element("p.warning", typeset_remark(check["warning"])) if check["warning"] else element("p", outcome),
    )


def events_section(summary: ScanSummary) -> Content:
    """The terminal's lines, where an indented one continues the one before it."""
    entries: list[tuple[str, list[str]]] = []
    given = [text for own in summary["observatories"] for text in (own["name"], own["exposure"] or "")]
    given += summary["n_dropped"]  # the reasons may name columns
    for plain in describe_grid_search(summary):
        line = typeset_remark(plain) if plain.startswith("Note: ") else typeset(plain, given)
        if line.startswith(" "):
            entries[-1][1].append(line.strip())
        else:
            term, _, text = line.partition(": ")
            entries.append((term, [text]))
    return element("dl", ((element("dt", term), element("dd", "; ".join(texts))) for term, texts in entries))


def repeat_section(run: Provenance) -> Content:
    from_memory = not run["inputs"] or not all(file["sha256"] for file in run["inputs"])
    lists = []
    for own in run["observatories"]:
        files = [file for file in (*own["inputs"], own["exposure_file"]) if file and file["sha256"]]
        hashes = ((element("dt", file["name"]), element("dd", element("code", file["sha256"]))) for file in files)
        if files:
            lists += [_heading("h3", own, run), element("dl.files", hashes)]
    return [
        element("p", f"With skyodds {run['version']}, and -o MAP.fits to keep the map:"),
        element("pre", run["command"], id="command"),
        element("p.note", "Events were given in Python. Write them to a file, and name it.") if from_memory else None,
        [element("p", "The inputs, with their SHA-256:"), lists] if lists else None,
    ]


def _heading(tag: str, observatory: ObservatoryRecord, run: Provenance) -> Element | None:
    text = f"Observatory {observatory['name']}: {observatory['n_events']:,} events"
    return element(tag, text) if len(run["observatories"]) > 1 else None
