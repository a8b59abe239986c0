"""A sky map as one HTML page that needs no network."""

import base64
import hashlib
from importlib.resources import files
from xml.etree.ElementTree import tostring

from skyodds import __version__
from skyodds.report.markup import element
from skyodds.report.sections import sections
from skyodds.results.provenance import is_simulated
from skyodds.results.skymap import SkyMap
from skyodds.storage.sky_map import as_map
from skyodds.support.files import PathLike, atomic_output, check_output

_MOST_NAMES = 3


def write_report(sky_map: SkyMap | PathLike, path: PathLike, *, overwrite: bool = False) -> None:
    """Write a map's verdict, maps, hot spots, null skies and checks as one HTML page that needs no network.

    Parameters
    ----------
    sky_map : SkyMap or path
        The result of `scan_sky`, or its FITS file.
    path : path
        The page to write.
    overwrite : bool
        Whether it may replace a file.

    Returns
    -------
    None

    Examples
    --------
    >>> sky_map = skyodds.scan_sky(skyodds.simulate(500, seed=1), exposure="uniform", nside=8)
    >>> skyodds.write_report(sky_map, "report.html")
    """
    check_output(path, overwrite=overwrite)
    page = _page(as_map(sky_map))
    with atomic_output(path, overwrite=overwrite) as scratch:
        scratch.write_bytes(page.encode())


def _page(sky_map: SkyMap) -> str:
    run = sky_map.provenance
    style, script = (files("skyodds.report").joinpath(f"report.{end}").read_text("utf-8") for end in ("css", "js"))
    # The browser itself then refuses every request, and every script but ours.
    script_hash = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    policy = f"default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-{script_hash}'"
    names = [file["name"] for file in run["inputs"]]
    subject = f"{run['n_events']:,} {'simulated ' if is_simulated(run) else ''}events"
    origin = ", ".join(names[:_MOST_NAMES]) + (f" and {len(names) - _MOST_NAMES} more" if names[_MOST_NAMES:] else "")
    parts = {heading.split()[0].lower(): (heading, content) for heading, content in sections(sky_map).items()}
    head = element(
        "head",
        element("meta", charset="utf-8"),
        element("meta", http_equiv="Content-Security-Policy", content=policy),
        element("meta", name="viewport", content="width=device-width, initial-scale=1"),
        element("title", f"Sky map of {subject}"),
        element("link", rel="icon", href="data:,"),
        element("style", style),
    )
    header = element(
        "header",
        element("h1", f"Sky map of {subject}"),
        element("p.note", f"From {origin}") if names else None,
        element("p.simulated", "The events are simulated. Nothing here is an observation.")
        if is_simulated(run)
        else None,
        element("nav", (element("a", heading, href=f"#{key}") for key, (heading, _) in parts.items())),
    )
    main = element(
        "main", (element("section", element("h2", h), content, id=key) for key, (h, content) in parts.items())
    )
    footer = element(
        "footer.note", f"Written by skyodds {__version__}. Methods A and B: BenZvi et al. 2011, ApJ 738, 82."
    )
    page = element("html", head, element("body", header, main, footer, element("script", script)), lang="en")
    return f"<!DOCTYPE html>\n{tostring(page, encoding='unicode', method='html')}\n"
