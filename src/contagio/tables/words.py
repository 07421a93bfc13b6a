"""Text reduced to plain words, and the words that tables use for totals and for missing values."""

import re
import unicodedata
from functools import lru_cache

from contagio.tables.grid import Cell

_TOTALS = {"total", "totals", "totales", "totais", "subtotal", "sum", "suma", "soma", "acumulado", "cumulative"}
_SUMMARIES = {"average", "mean", "promedio", "media"}
_MISSING = {
    *("", "na", "nd", "sd", "nc", "ne", "ni", "si", "nan", "nat", "null", "none", "x", "unk", "unknown", "missing"),
    *("sindato", "sindatos", "semdados", "nodisponible", "notavailable", "nodata", "desconocido", "ignorado"),
    *("s", "u", "nr", "np", "nv", "ka", "nb", "dsu", "nodeterminado", "sininformacion", "seminformacao", "noaplica"),
    *("pending", "pendiente", "notapplicable", "notreported", "noreportado", "notcollected", "nondisponible"),
    *("dnr", "tbd", "unavailable", "naodisponivel", "nodato", "nohaydatos", "nohaydato", "sinregistro", "noinformado"),
}
_WITHHELD = re.compile(
    r"(?:data|datos?|dados?|value|valor|count|cell)?(?:is)?"
    r"(?:suppressed|supp|withheld|masked|redacted|censored|confidential|suprimid[oa]s?|reservad[oa]s?|confidencial|"
    r"notavailable|unavailable|notshown|notreleased|nodisponibles?|naodisponive(?:l|is))"
)


@lru_cache(maxsize=4096)
def words(text: str) -> tuple[str, ...]:
    """Lower-case words and numbers without accents or footnote marks."""
    text = re.sub("[¹²³⁰-⁹ºª°]", "", text)
    plain = "".join(c for c in unicodedata.normalize("NFKD", text) if not unicodedata.combining(c))
    return tuple(re.findall(r"cd4|[^\W\d_]+|\d+", plain.lower()))


def squashed(text: str) -> str:
    return "".join(words(text))


def is_total(cell: Cell) -> bool:
    return isinstance(cell, str) and not _TOTALS.isdisjoint(words(cell)[:2])


def is_summary(cell: Cell) -> bool:
    return is_total(cell) or (isinstance(cell, str) and not _SUMMARIES.isdisjoint(words(cell)[:1]))


def is_missing(cell: Cell) -> bool:
    if isinstance(cell, str):
        # "s/i" is "sin información", but "sí" is an answer.
        return (squashed(cell) in _MISSING and words(cell) != ("si",)) or is_withheld(cell)
    return cell is None


def is_withheld(text: str) -> bool:
    return bool(_WITHHELD.fullmatch(squashed(text)))
