"""What the comments above a text table state in a set form: keywords, and a legend of its columns."""

import re

from skyodds.tables.dialect import is_comment
from skyodds.tables.header import unmarked
from skyodds.tables.names import meaning_of
from skyodds.tables.prose import is_prose
from skyodds.tables.units import is_unit

_KEYWORD = re.compile(
    r"(?P<key>(?P<frame>equinox|epoch|radec?sys|coord[ _]?sys|coordinates|coordinate[ _]system|frame)|energy[ _]units?"
    r"|eunit|null([ _]value)?|missing[ _]value|fill[ _]value|no[ _]?data)\s*[:=]\s*(?P<value>[^,;]*[^\s,;])[\s,;]*",
    re.IGNORECASE,
)
_EQUINOX = re.compile(r"[BJ]?\d{4}(\.\d*)?(?![\d-])|of date")
# Older tables say "epoch" for their equinox. Any other year is that of the observations.
_OLD_EPOCH = re.compile(r"([BJ]\d{4}|1855|1875|1900|1950|1975)(\.\d*)?(?=\W*$|\s*(\(|coord|FK|Bess))")
# Words that turn what looks like a statement into a remark on something else: a past frame, a cut, a span of years.
_ABOUT_SOMETHING_ELSE = re.compile(
    r"\b(converted|precessed|transformed|from|original\w*|former\w*|was|were|not|exclud\w+|omitted|dropped|removed"
    r"|plane|cent(re|er)|ones)\b|\d{4}.*(-|–|to|until).*\d{4}",
    re.IGNORECASE,
)
_CARD_COMMENT = re.compile(r" / (?!\d).*")  # FITS cards are copied with their comments, but "eV / 1e19" is a unit
_NUMBERED = re.compile(r"(?:col(?:umn)?\.? *)?\(?(\d+)(?:[):.]|\s)[\s:=-]*(\S.*)", re.IGNORECASE)
# A name (or several, as in E/E0/E1), then what sets off a description: a colon, a dash, a gap, a unit, or "in".
_ENTRY = re.compile(
    r"(?P<names>[^\s:=(\[]+)(?:\s*[:=]\s*|\s+-+\s+|\s{2,}|\t|\s*(?=[(\[])|\s+(?:is )?(?=in ))(?P<text>.+)"
)


def keywords_in(remarks: list[str]) -> dict[str, str]:
    """From lines such as ``# equinox: B1950`` or ``# null = -999``."""
    found = {}
    for line in remarks:
        if match := _KEYWORD.fullmatch(_CARD_COMMENT.sub("", unmarked(line)).strip()):
            key = match["key"].lower().replace(" ", "_")
            value = match["value"].strip("'\" ")
            if match["frame"]:
                value = re.sub(
                    r"\(.*?\)", lambda aside: "" if _ABOUT_SOMETHING_ELSE.search(aside[0]) else aside[0], value
                )
                if _ABOUT_SOMETHING_ELSE.search(value):
                    continue
            if key in ("equinox", "epoch"):
                year = (_EQUINOX if key == "equinox" else _OLD_EPOCH).match(value)
                value = year[0] if year else ""
            found[key] = value
    return found


def legend_in(remarks: list[str], names: list[str]) -> list[str]:
    """The description of each of `names`, from lines such as ``# E   Energy [0.001 EeV]``; "" where there is none."""
    described: dict[str, str] = {}
    for line in remarks:
        entry = _ENTRY.fullmatch(unmarked(line).strip())
        # A line that goes on to name other columns lists them all, and its last unit is not the first one's.
        if entry and _quantities(entry["text"]) <= _quantities(entry["names"].replace("/", " ")):
            described |= dict.fromkeys(entry["names"].lower().split("/"), " ".join(entry["text"].split()))
    return [described.get(name.lower(), "") for name in names]


def _quantities(text: str) -> set[str]:
    return {
        meaning_of(word).quantity for word in re.sub(r"\(.*?\)|\[.*?\]", " ", text).split() if not is_unit(word)
    } - {""}


def numbered_names(remarks: list[str], width: int) -> list[str]:
    """Names from a list with a line for each column, as in ``# Column 2: Dec (deg)``."""
    names: list[str] = []
    for line in filter(is_comment, remarks):
        if entry := _NUMBERED.fullmatch(unmarked(line).strip()):
            if entry[1] == "1":
                names = []
            if entry[1] == str(len(names) + 1):
                names.append(" ".join(entry[2].split()))
    return names if len(names) == width and all(map(_leads_with_its_quantity, names)) else []


def _leads_with_its_quantity(entry: str) -> bool:
    """As "Energy of the shower" does, and a numbered remark such as "Read about the energy scale" does not."""
    words = re.sub(r"^the ", "", entry, flags=re.IGNORECASE).split()
    if not meaning_of(entry).quantity:
        return True
    starts = (" ".join(words[:count]) for count in (1, 2, 3))
    return any(meaning_of(start).quantity and not is_prose(start) for start in starts)
