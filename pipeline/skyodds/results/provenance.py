"""The record of a run that its outputs carry: plain values that JSON can hold."""

import json
import shlex
from dataclasses import asdict
from typing import Any

import numpy as np

from skyodds import __version__
from skyodds.events.types import says_simulated
from skyodds.search.scoring import Search
from skyodds.support.arrays import Floats
from skyodds.trials.p_values import Trials


def describe_run(command: str, search: Search, trials: Trials | None, where: list[str]) -> dict[str, Any]:
    """`where` holds the arguments of `command` that give the regions."""
    sample, exposure, origin = search.sample, search.sample.exposure, search.sample.origin
    methods = [method.name for method in search.methods]
    options: dict[str, Any] = {
        "method": ",".join(methods),
        "exposure": exposure and exposure.name,
        "exposure_frame": exposure and exposure.frame,
        "bins": numbers_text(sample.edges),
        "emin": f"{sample.edges[sample.thresholds.start]:.15g}"
        if len(sample.thresholds) < len(sample.totals)
        else None,
        "prior": str(search.prior) if "C" in methods else None,
        "trials": trials and len(trials),
        "null": trials and trials.null,
        "seed": trials and trials.seed,
    }
    flags = origin.options | {f"--{name.replace('_', '-')}": value for name, value in options.items()}
    # A name that begins with a dash would be read as an option.
    files = [f"./{file.name}" if file.name.startswith("-") else file.name for file in origin.files] or ["EVENTS"]
    arguments = [
        str(word) for flag, value in flags.items() if value is not None for word in (flag, value) if word != ""
    ]
    return {
        "version": __version__,
        "command": shlex.join(["skyodds", command, *files, *where, *arguments]),
        "options": options,
        "inputs": [asdict(file) for file in origin.files],
        "exposure_file": asdict(exposure.file) if exposure and exposure.file else None,
        "n_events": int(sample.totals.sum()),
        "n_dropped": dict(origin.n_dropped),
        "notes": [*origin.notes, *(note for method in search.methods for note in method.notes)],
        "warnings": list(origin.warnings),
        "exposure_check": json.loads(json.dumps(sample.exposure_check)),  # lists, as a stored map gives back
    }


def is_simulated(provenance: dict[str, Any]) -> bool:
    return says_simulated(provenance["notes"])


def numbers_text(values: Floats) -> str:
    """The shortest text that `parse_numbers` reads back as `values`."""
    step = round(float(values[-1] - values[0]) / max(len(values) - 1, 1), 10)
    if len(values) > 2 and np.array_equal(np.round(values[0] + step * np.arange(len(values)), 12), values):
        return f"{values[0]:.15g}:{values[-1]:.15g}:{step:.15g}"
    return ",".join(f"{value:.15g}" for value in values)


def summarise_run(result: Any, significance: dict[str, dict[str, Any]]) -> dict[str, Any]:
    """The keys that the summaries of a SkyMap and a RegionResult share."""
    run, absent = result.provenance, dict.fromkeys(result.methods)
    return {
        **{key: run[key] for key in ("n_events", "n_dropped", "notes", "warnings", "command")},
        **{key: run["options"][key] for key in ("exposure", "trials", "null", "seed")},
        **{key: getattr(result, key).tolist() for key in ("radii", "edges", "totals", "thresholds")},
        "post_trial_p": absent | {method: found["p"] for method, found in significance.items()},
        "significance": absent | significance,
    }
