"""Telling column names from prose. A title may have as many words as a row has cells, so the words must show it.

Each cell of a line is a *label* (a symbol such as ``E_rec``, or a word that columns are usually named), *prose* (it has
a word that only sentences and titles have), or *unknown*. `is_header` weighs them.
"""

import re
from collections import Counter
from enum import Enum, auto

from skyodds.tables.names import DIRECTIONS, meaning_of
from skyodds.tables.units import is_unit

_SENTENCE_WORDS = (
    "about above after all also an and are as at be been before below between binned both but by can contain contains "
    "converted could created detected do does during each every extracted follow follows for from generated give "
    "given gives had has have here highest how if in into is it its listed lists lowest made may more most must my "
    "not of on only or our over please produced published recorded see seen should show shown shows simulated since "
    "so some sorted such taken than that the their them then there these they this those to under up updated use used "
    "uses using very was we were what when where which while who will with within without written you your"
)
# A column may bear one of these names, but where no directions are named they speak for a title.
_TITLE_WORDS = (
    "agasa analysis arrival auger catalog catalogue collaboration copyright cosmic data dataset directions "
    "distribution example file hires histogram icecube list measurements observatory preliminary rays release results "
    "sample showers spectra spectrum summary ta table telescope test uhecr uhecrs values"
)
_LABEL_WORDS = (
    "age altitude angle ascension azimuth bin center centre charge class col column composition count counts cts date "
    "day declination depth distance edge ehi ehigh elo elow emax emin energy entries err error event events evt exp "
    "expo exposure flag flux galactic galaxy high host hour id idx index julian label lat latitude log lon long "
    "longitude low lower mag mass max mid min mjd month multiplicity name nev nevents no nobs note num number obj "
    "object observed phi primary quality radius raw rec reconstructed redshift right rigidity run second shower sigma "
    "signal size source src station stations target time total true type uncertainty unit upper utc weight width xmax "
    "year zenith"
)
_SENTENCE = frozenset(_SENTENCE_WORDS.split())
_TITLE = frozenset(_TITLE_WORDS.split())
_LABELS = frozenset(_LABEL_WORDS.split())
_SYMBOL = re.compile(r".*([\d_/(\[^°]|[a-z][A-Z]|[A-Z]{2}[a-rt-z]|\w\.\w).*|\W*\w\w?\W*")
# Labels that make a phrase when they follow each other with a plain space.
_PHRASE = re.compile(
    r"\b(high|low|observed|reconstructed|primary|true|total|raw|shower|galactic) (energ|event|shower)"
    r"|\benerg(y|ies) (bins?|events)\b.|\bevent (counts|energies)|\w energies|\benergies \w",
    re.IGNORECASE,
)
_BRACKETS = re.compile(r"\s*[(\[].*[)\]]")


class _Kind(Enum):
    LABEL = auto()
    UNKNOWN = auto()
    TITLE = auto()
    SENTENCE = auto()


def is_header(names: list[str], *, set_out: bool, commented: bool) -> bool:
    """Whether `names` name columns. They are `set_out` if delimiters, wide gaps or a label mark them as a list."""
    names = [name for name in names if name]
    kinds = Counter(map(_kind, names))
    labels = kinds[_Kind.LABEL]
    prose = kinds[_Kind.TITLE] + kinds[_Kind.SENTENCE]
    if set_out and not commented:  # where a CSV file has its header, any names will do
        return labels > 0 or prose == 0 or names_a_direction(names)
    if names_a_direction(names):
        if set_out:
            return kinds[_Kind.SENTENCE] == 0 or labels > prose
        return kinds[_Kind.SENTENCE] == 0 and not _opens_as_a_title(names)
    # A title does not open with a symbol, but columns may be named for samples: "lgE Auger TA".
    opens_with_quantity = labels and meaning_of(names[0]).quantity and (set_out or _SYMBOL.fullmatch(names[0]))
    if opens_with_quantity and not kinds[_Kind.SENTENCE] and not any(" " in name and is_prose(name) for name in names):
        return True
    if prose or not labels:
        return False
    if set_out:
        return True
    if _PHRASE.search(" ".join(names)) and len({meaning_of(name).quantity for name in names} - {""}) < 2:
        return False
    if not kinds[_Kind.UNKNOWN] or (not commented and "".join(names).islower()):
        return True
    if any(_SYMBOL.fullmatch(name) and meaning_of(name).quantity for name in names):
        return kinds[_Kind.UNKNOWN] <= labels and not _is_sentence_case(names)
    return kinds[_Kind.UNKNOWN] < labels and not _is_sentence_case(names)


def are_labels(names: list[str]) -> bool:
    """Whether nothing in `names` could be prose."""
    return all(_kind(name) is _Kind.LABEL for name in names if name)


def is_prose(text: str) -> bool:
    return _kind(text) in (_Kind.TITLE, _Kind.SENTENCE)


def names_a_direction(names: list[str]) -> bool:
    quantities = {meaning_of(name).quantity for name in names if len(name) < 80}
    return any(quantities.issuperset(pair) for pair in DIRECTIONS)


def _kind(cell: str) -> _Kind:
    words = _BRACKETS.sub("", cell).split()
    if len(words) <= 1:
        kind = _kind_of_word(words[0]) if words else _Kind.LABEL
        return _Kind.LABEL if kind is _Kind.UNKNOWN and _BRACKETS.search(cell) else kind
    if is_unit(meaning_of(cell).unit):
        return _Kind.LABEL
    kinds = [_kind_of_word(word) for word in words if word not in ("of", "in", "per")]  # "Number of events"
    for kind in (_Kind.SENTENCE, _Kind.TITLE):
        if kind in kinds:
            return kind
    return _Kind.LABEL if 2 * kinds.count(_Kind.LABEL) > len(kinds) else _Kind.UNKNOWN


def _kind_of_word(word: str) -> _Kind:
    bare = word.strip(".,;:!?\"'()")
    parts = bare.lower().split("-")
    if not bare.isupper() and not _SENTENCE.isdisjoint(parts):
        return _Kind.SENTENCE
    if not _TITLE.isdisjoint(parts) or (bare.isupper() and len(bare) > 2 and bare.lower() in _SENTENCE):
        return _Kind.TITLE
    if word.endswith((":", "!")):
        return _Kind.SENTENCE
    if bare.isdecimal():  # a year or a count
        return _Kind.UNKNOWN
    is_label = bare.lower() in _LABELS or _SYMBOL.fullmatch(word) or meaning_of(word).quantity
    return _Kind.LABEL if is_label else _Kind.UNKNOWN


def _opens_as_a_title(names: list[str]) -> bool:
    """As "Source catalogue RA Dec" does. A line that names the energy too is taken for a header."""
    quantities = [meaning_of(name).quantity for name in names]
    first = next(place for place, quantity in enumerate(quantities) if quantity)
    return "energy" not in quantities and any(map(is_prose, names[:first]))


def _is_sentence_case(names: list[str]) -> bool:
    """A capital on the first word, where a later word has none."""
    return names[0].istitle() and len(names[0]) > 2 and any(name.islower() and len(name) > 2 for name in names[1:])
