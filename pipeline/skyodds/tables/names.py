"""What a column's name says: the quantity it holds, its unit, and whether it is a logarithm."""

import re
import unicodedata
from dataclasses import dataclass
from functools import lru_cache

from skyodds.tables.cells import plain
from skyodds.tables.frames import ICRS, frame_in_words, without_frame
from skyodds.tables.units import is_unit

_GREEK = str.maketrans({"α": " alpha ", "δ": " delta ", "θ": " theta ", "Θ": " theta ", "σ": " sigma ", "Δ": " err "})
_BRACKET = re.compile(r"[(\[{]([^()\[\]{}]*)[)\]}]")
_LOG = re.compile(r"(?<![a-z])(log[ _]?10|log|lg|ln(?![a-df-z]))(?!ic)", re.IGNORECASE)
# A unit of energy anywhere after the name: E_GeV, EEeV, energyTeV, E_1e18eV, E_GeV_true.
_ENERGY_UNIT = re.compile(
    r"(.*?(?:[\W_]|energy|(?<![a-z])e))((?:1e\d+|10\^\d+)?[ _]?[kmgtpez]?e[ _]?v)((?-i:[^a-z]).*)?", re.IGNORECASE
)
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+|[^\W\d_]+")
_ANGLE_UNIT = re.compile(r"(.+?)(deg(?:rees?)?|rad(?:ians?)?|hours?|hrs?|hms|dms)((?-i:[^a-z]).*)?", re.IGNORECASE)

# Spellings, best first. Those of a quantity's last group count only alone: `delta_t` is no declination.
_SPELLINGS = {
    "ra": ("ra rightascension", "alpha"),
    "dec": ("dec de decl declination", "delta"),
    "glon": ("glon gallon gallong galacticlongitude galacticlon gall lii lgal galacticl", "l"),
    "glat": ("glat gallat galacticlatitude galacticlat galb bii bgal galacticb", "b"),
    "sgl": ("sgl sglon sglong supergalacticlongitude supergalacticlon supergalacticl supergallon", ""),
    "sgb": ("sgb sglat supergalacticlatitude supergalacticlat supergalacticb supergallat", ""),
    "zenith": ("zenith zenithangle zen", "theta th", "za zd zenithdistance"),
    "energy": ("energy e ereco erec etrue emc ecal etot eprim energie energia", "en ene ener energies"),
}
# Words that make a name mean something else than the quantity itself. Catalogues mark errors with e_.
_OTHER_MEANING = (
    "d e f u err error errors sig sigma unc uncertainty std rms stat sys syst res resolution min max lo hi low high "
    "lower upper cos sin tan sec flag bin index id unit units threshold loss flux ratio frac offset diff delta pm pnt "
    "pointing scz scx sun moon mask super sg width"
)
# A lone E is the energy only beside one of these: E_reco is, and e_Flux and E_field are not.
_ENERGY_KINDS = (
    "rec reco reconstructed true mc sim sd fd cal corr corrected tot total prim primary cr obs fit event shower "
    "hybrid est estimate estimated calibrated measured observed simulated smeared final value nu mu gamma 0 1 2"
)
_UCDS = {
    "pos.eq.ra": "ra",
    "pos.eq.dec": "dec",
    "pos.galactic.lon": "glon",
    "pos.galactic.lat": "glat",
    "pos.supergalactic.lon": "sgl",
    "pos.supergalactic.lat": "sgb",
    "pos.az.zd": "zenith",
    "phys.energy": "energy",
    "em.energy": "energy",
}
_QUALIFIED = 10  # the rank of a name with further words, such as sd_ra
_BY_UCD = 20
_OTHER_EQUINOX = 5  # added to the rank, so that RAJ2000 wins over RA1950
_IN_UNITS = re.compile(r"\bin (?:units of )?(?=([^,;()\[\]]+))")
_THRESHOLD = re.compile(r"(?!(0\.0*1|10*(\.0*)?)(?![\d.]))\d")  # "(57 EeV)": a unit's factor is a power of ten
_OTHER_SUBJECTS = "error errors uncertainty resolution threshold cut above below range limit bin bins"
_DESCRIBED_LOG = re.compile(
    r"(the )?((decimal|decadic|common|natural|base.10) )?(log(arithm)?|lg|ln)(_?10)?( of | ?\(| e\b| energy| flux)",
    re.IGNORECASE,
)

ANGLES = ("ra", "dec", "glon", "glat", "sgl", "sgb")
DIRECTIONS = (("ra", "dec"), ("glon", "glat"), ("sgl", "sgb"))  # longitude and latitude, in the order of preference


@dataclass(frozen=True)
class Meaning:
    quantity: str = ""  # a key of _SPELLINGS, or "" for anything else
    rank: int = 0  # 0 for the plainest spelling of the quantity
    unit: str = ""  # as written in the name; also a bracket that is no known unit
    log: str = ""  # "log10", "ln" or ""


@lru_cache(maxsize=4096)
def meaning_of(name: str, ucd: str = "") -> Meaning:
    """Read a name such as ``RAJ2000``, ``Dec[deg]``, ``sd_energy``, ``θ (°)`` or ``log10(E/GeV)``."""
    text = unicodedata.normalize("NFKC", plain(name)).translate(_GREEK)
    text = re.sub(r"[$\\]|_?\{(10)\}", r"\1", text)
    log = ""
    if match := _LOG.search(text):
        log = "ln" if match[1].lower() == "ln" else "log10"
        argument = re.sub(r"^\s*[(\[]([^()]*(?:\([^()]*\))?[^()]*)[)\]]", r" \1 ", text[match.end() :])
        text = text[: match.start()] + argument
    text, unit = _split_unit(without_frame(text))
    quantity, rank = ("", 0) if text.endswith("-") else _quantity(text)  # DE- is the sign of a declination
    if quantity != "energy" and (match := _ANGLE_UNIT.fullmatch(text)):
        quantity, rank = _quantity(f"{match[1]} {match[3] or ''}")
        unit = unit or match[2]
    last = _WORD.findall(text)[-1] if rank == _QUALIFIED else ""
    if quantity == "energy" and last and not _quantity(last)[0] and last.lower() not in _ENERGY_KINDS.split():
        unit = unit or last  # energy_erg, energy_VEM: where a unit would stand, an unknown word is not passed over
    elif rank == _QUALIFIED and last.lower() in ("arcmin", "arcsec", "mas"):
        unit = unit or last
    if not quantity and ucd.split(";")[0].lower() in _UCDS:
        quantity = _UCDS[ucd.split(";")[0].lower()]
        rank = _BY_UCD - ("meta.main" in ucd)
    if log and quantity != "energy":
        quantity = ""
    # VizieR adds its own _RAJ2000 beside the authors' column.
    rank += name.startswith("_")
    if quantity in ("ra", "dec") and frame_in_words(name).completed() != ICRS:
        rank += _OTHER_EQUINOX
    return Meaning(quantity, rank, unit, log)


def described_unit(description: str) -> str:
    """The unit in a column's description, as in ``Energy [0.001 EeV]`` or ``right ascension, in radians``."""
    text = plain(description)
    in_words = [match[1].strip(" .") for match in _IN_UNITS.finditer(text)]
    written = [*(inside.strip() for inside in _BRACKET.findall(text)), *in_words]
    # A lone letter in brackets marks a footnote.
    units = [unit for unit in written if is_unit(unit) and not (len(unit) == 1 and unit.isalpha())]
    units = [unit for unit in units if not _THRESHOLD.match(unit)]
    units += [unit for unit in re.findall(r"\[([^\[\]\s]*[A-Za-z][^\[\]\s]*)\]$", text) if not frame_in_words(unit)]
    if not units:
        return ""
    # The unit in "threshold (TeV)" or "energy, with its error in PeV" may not be the column's.
    before = {word.lower() for word in _WORD.findall(text[: text.index(units[0])])}
    return units[0] if before.isdisjoint(_OTHER_SUBJECTS.split()) else ""


def described_log(description: str) -> str:
    """The kind of logarithm, log10 or ln, if a column's description begins by calling it one."""
    match = _DESCRIBED_LOG.match(plain(description))
    return "" if match is None else "ln" if re.search(r"natural|\bln", match[0], re.IGNORECASE) else "log10"


def _split_unit(text: str) -> tuple[str, str]:
    brackets = [inside.strip(" ,") for inside in _BRACKET.findall(text)]
    text = _BRACKET.sub(" ", text).strip()
    units = [inside for inside in brackets if is_unit(inside)]
    # Glon(l) only repeats the name, but E(VEM) has a unit that must not be overlooked.
    unknown = [inside for inside in brackets if inside and not _quantity(inside)[0]]
    if units:
        return text, units[-1]
    if re.fullmatch("[GTPE]eV", text):
        return "energy", text
    if (parts := re.fullmatch(r"(.+?)\s*(?:/|,| in |_in_| )\s*(.+)", text)) and is_unit(parts[2]):
        return parts[1], parts[2]
    if parts := _ENERGY_UNIT.fullmatch(text):
        return parts[1] + (parts[3] or ""), parts[2].replace("_", " ").strip()
    if parts := re.fullmatch(r"(.+?)(?:_(?=h$)|(?=°$)|\s*/\s*)(.+)", text):
        return parts[1], parts[2]
    return text, unknown[-1] if unknown else ""


def _quantity(text: str) -> tuple[str, int]:
    words = [word.lower() for word in _WORD.findall(text)]
    for quantity, groups in _SPELLINGS.items():
        for rank, group in enumerate(groups):
            # dE is an energy's error, where DE is a declination.
            if "".join(words) in group.split() and words != ["d", "e"]:
                return quantity, 2 * rank
    for quantity, groups in _SPELLINGS.items():
        spellings = set(" ".join(groups[:-1]).split()) - {"de"}
        for place, word in enumerate(words):
            others = words[:place] + words[place + 1 :]
            if word == "e" and not set(others) <= set(_ENERGY_KINDS.split()):
                continue
            if word in spellings and set(others).isdisjoint(_OTHER_MEANING.split()):
                return quantity, _QUALIFIED
    return "", 0
