"""The report's sections, in the order of the page."""

import re
from xml.etree.ElementTree import Element

import healpy as hp
import numpy as np
from astropy.table import Row

from skyodds.exposure.checks import WARN_BELOW_P
from skyodds.figures.captions import method_name, method_title, score_name
from skyodds.figures.region_spectrum import RegionSpectrum, region_spectrum
from skyodds.methods.registry import leading_method
from skyodds.report.charts import declination_chart, null_chart, spectrum_chart
from skyodds.report.markup import Content, element, table
from skyodds.report.readouts import readings, written
from skyodds.report.viewer import MOST_NSIDE, viewer
from skyodds.results.columns import quantities_of
from skyodds.results.provenance import is_simulated
from skyodds.results.scan_text import describe_grid_search, scan_verdict
from skyodds.results.skymap import SkyMap
from skyodds.results.types import Peak, ScanSummary
from skyodds.results.verdict import p_value_text
from skyodds.targets.known import known_sources, nearest_source

_OPEN_SPECTRA = 3
_UNDEFINED = "Undefined everywhere: no region leaves events or exposure both inside and outside it."


def sections(sky_map: SkyMap) -> dict[str, Content]:
    """The contents under each heading."""
    summary = sky_map.summary()
    return {
        "Verdict": _verdict(summary),
        "Maps": _maps(sky_map),
        "Hot spots": _hot_spots(sky_map),
        "Null skies": _null_skies(sky_map, summary),
        "Exposure": _exposure(sky_map),
        "Events used and left out": _events(summary),
        "Repeat the run": _repeat(sky_map),
    }


def _verdict(summary: ScanSummary) -> Content:
    """The terminal's very sentences, sorted by method."""
    by_method, cautions = scan_verdict(summary)
    cards = (_card(method, lines, summary["peak"][method]) for method, lines in by_method.items())
    return [
        (element("p.warning", element("strong", "Warning: "), text) for text in summary["warnings"]),
        element("p", "These results are corrected for the search over positions, radii and energy thresholds."),
        element("div.cards", cards),
        (element("p.note", line) for line in cautions),
    ]


def _card(method: str, lines: list[str], peak: Peak | None) -> Element:
    gist = re.split(r":| \(", lines[0])[0]
    paragraphs = [element("p", element("strong", gist), lines[0].removeprefix(gist))]
    paragraphs += [element("p", line) for line in lines[1:]]
    if peak is not None:
        source, separation = nearest_source(peak["ra"], peak["dec"])
        place = f"RA, Dec {_angles(peak['ra'], peak['dec'])}, which is {separation:.1f}° from {source.name}"
        paragraphs.append(element("p.note", f"The map is highest at {place}."))
    return element("div.card", element("h3", method_title(method)), paragraphs)


def _maps(sky_map: SkyMap) -> Content:
    cell = np.degrees(hp.nside2resol(MOST_NSIDE))
    coarse = f" The map has nside {sky_map.nside}; the page shows the highest pixel of each {cell:.1f}° cell."
    return [
        element(
            "p",
            "The score compares the region around each point with the rest of the sky, at the best radius and "
            "threshold there. It is not corrected for the search: chance alone gives high peaks.",
        ),
        viewer(sky_map),
        element(
            "p.note",
            "The events are simulated. " if is_simulated(sky_map.provenance) else None,
            "Point at the map, or tap it, for the values there. East is to the left. "
            "Grey is unobserved or undefined, the dashed line is the Galactic plane, dots are "
            "known sources and numbered crosses are the hot spots. Thresholds are in log₁₀(E / eV).",
            coarse if sky_map.nside > MOST_NSIDE else None,
        ),
    ]


def _hot_spots(sky_map: SkyMap) -> Content:
    if not len(sky_map.hot_spots):
        return element("p", "There are none, as every method is undefined everywhere.")
    groups = {m: list(sky_map.hot_spots[sky_map.hot_spots["METHOD"] == m]) for m in sky_map.methods}
    groups = {method: spots for method, spots in groups.items() if spots}
    parts = []
    for method, spots in groups.items():
        spectra = [_spectrum(sky_map, spot) for spot in spots]
        more = element("details", element("summary", "More spectra"), element("div.cards", spectra[_OPEN_SPECTRA:]))
        parts.append(
            element(
                "details.method",
                element("summary", method_title(method)),
                _spot_table(sky_map, method, spots),
                element("div.cards", spectra[:_OPEN_SPECTRA]),
                more if len(spots) > _OPEN_SPECTRA else None,
                open=method == leading_method(list(groups)),
            )
        )
    return [
        element(
            "p",
            "The highest regions that do not overlap. Every sky has some, and their scores are not corrected for the "
            f"search; only a post-trial p is. A nearby source, of {len(known_sources())} known here, is no "
            "identification.",
        ),
        parts,
        element(
            "p.note",
            "Spectra hold all events in the bins. Points: the region, with 68% Poisson intervals; a triangle is an "
            "empty bin's upper limit. Line: the rest of the sky, "
            f"{_spectrum_of(sky_map, sky_map.hot_spots[0]).scaling}. Shaded bins lie below the spot's threshold.",
        ),
    ]


def _spot_table(sky_map: SkyMap, method: str, spots: list[Row]) -> Element:
    columns = {}
    every = readings(sky_map, method)
    for quantity in dict.fromkeys(["score", "post_trial_p", *every]):  # a narrow screen shows the first columns
        name = "SCORE" if quantity == "score" else quantities_of(method)[quantity].stem
        if name in sky_map.hot_spots.colnames and not all(np.isnan(spot[name]) for spot in spots):
            label, write = next(iter(every[quantity].items()))
            columns[label] = [written(write, spot[name]) for spot in spots]
    rows = []
    for spot, *cells in zip(spots, *columns.values(), strict=True):
        source, separation = nearest_source(spot["RA"], spot["DEC"])
        where = {"data_ra": repr(float(spot["RA"])), "data_dec": repr(float(spot["DEC"])), "data_spot_of": method}
        rank = element("a", str(spot["RANK"]), href="#viewer", title="Show on the map", **where)
        places = (_angles(spot[lon], spot[lat]) for lon, lat in (("RA", "DEC"), ("GLON", "GLAT")))
        rows.append([rank, *cells[:2], f"{source.name}, {separation:.1f}°", *cells[2:], *places])
    return table(["Spot", *list(columns)[:2], "Nearest source", *list(columns)[2:], "RA, Dec", "l, b"], rows)


def _angles(lon: float, lat: float) -> str:
    return f"{lon:.1f}°, {lat:+.1f}°".replace("-", "−")


def _spectrum_of(sky_map: SkyMap, spot: Row) -> RegionSpectrum:
    return region_spectrum(spot["N_IN"], sky_map.totals, spot["WEIGHT"])


def _spectrum(sky_map: SkyMap, spot: Row) -> Element:
    caption = element("figcaption", f"Spot {spot['RANK']} at {_angles(spot['RA'], spot['DEC'])}")
    return element("figure", caption, spectrum_chart(sky_map.edges, _spectrum_of(sky_map, spot), spot["LOGEMIN"]))


def _null_skies(sky_map: SkyMap, summary: ScanSummary) -> Content:
    if not sky_map.null_maxima:
        return element("p", "None were run, so there are no p-values. Add --trials 1000 to the command below.")
    figures = []
    for method, maxima in sky_map.null_maxima.items():
        peak, defined = summary["peak"][method], maxima[np.isfinite(maxima)]
        chart, text = None, _UNDEFINED
        if peak is not None:
            text = f"Post-trial {p_value_text(summary['significance'][method])}."
            if len(defined):
                chart = null_chart(defined, peak.get("minus_ln_p", peak["ln_b"]), score_name(method))
            if len(defined) < len(maxima):
                text += f" {len(maxima) - len(defined):,} null skies had no defined score."
        figures.append(element("figure", element("figcaption", method_name(method)), chart, element("p.note", text)))
    return [
        element("p", f"The whole search, repeated on {summary['trials']:,} skies that have no source."),
        element("div.cards", figures),
    ]


def _exposure(sky_map: SkyMap) -> Content:
    check, name = sky_map.provenance["exposure_check"], sky_map.provenance["options"]["exposure"]
    if check is None:
        return element(
            "p",
            "No exposure was given, so there is none to check. Method B needs none, but assumes that the sky is "
            "covered alike at every energy.",
        )
    size = f"p = {check['p_value']:.2g}" if check["p_value"] > 1e-99 else "p < 1e-99"
    outcome = f"The events' declinations do not contradict exposure {name} ({size})."
    chart = declination_chart(*(np.array(check[key]) for key in ("dec_edges", "observed", "expected")))
    remark = (
        "Points: the events, with 68% Poisson intervals. Line: an isotropic sky seen with this exposure. "
        f"The {check['test']} warns below p = {WARN_BELOW_P:g}. It sees no error that depends on right ascension alone."
    )
    words = element("p.warning", check["warning"]) if check["warning"] else element("p", outcome)
    return element("div.cards.pair", element("figure", chart), element("div", words, element("p.note", remark)))


def _events(summary: ScanSummary) -> Content:
    pairs = (line.partition(": ") for line in describe_grid_search(summary))
    return element("dl", ((element("dt", term), element("dd", text)) for term, _, text in pairs))


def _repeat(sky_map: SkyMap) -> Content:
    run = sky_map.provenance
    files = [file for file in (*run["inputs"], run["exposure_file"]) if file and file["sha256"]]
    from_memory = not run["inputs"] or not all(file["sha256"] for file in run["inputs"])
    hashes = ((element("dt", file["name"]), element("dd", element("code", file["sha256"]))) for file in files)
    return [
        element("p", f"With skyodds {run['version']}, and -o MAP.fits to keep the map:"),
        element("pre", run["command"], id="command"),
        element("p.note", "Events were given in Python. Write them to a file, and name it.") if from_memory else None,
        [element("p", "The inputs, with their SHA-256:"), element("dl.files", hashes)] if files else None,
    ]
