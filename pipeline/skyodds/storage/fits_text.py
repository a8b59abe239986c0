"""Any text as the printable ASCII that FITS holds. Python's unicode_escape codec reads it back."""

_LONGEST_VALUE = 68  # characters of a string on one card


def escaped(text: str) -> str:
    return text.encode("unicode_escape").decode()


def card_text(text: str, comment: str = "") -> tuple[str, str]:
    """A header's value, and its comment if that fits.

    Readers disagree about a quote or an ampersand at the end of a continued card, so long text escapes those too.
    """
    text = escaped(text)
    length = max(len(text.replace("'", "''")), 8)
    if length > _LONGEST_VALUE or text.endswith("&"):
        text = text.replace("'", r"\x27").replace("&", r"\x26")
    return text, comment if max(length, 18) + len(comment) <= 65 else ""
