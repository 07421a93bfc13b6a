"""The names of countries, which hint that a row is the total of the regions beside it."""

from collections.abc import Iterable
from functools import cache

from contagio.intake.labels import key, plain

_OTHER_NAMES = ("us", "usa", "uk", "eeuu", "eua", "england", "eu", "eu eea", "ue")
# These also name a large part of their country, or of another.
_ALSO_REGIONS = {"georgia", "guatemala", "panama", "mexico", "luxembourg", "luxemburgo", "granada", "jersey"}
_HOME_NATIONS = {"england", "scotland", "wales", "northernireland", "inglaterra", "escocia", "gales", "irlandadelnorte"}
_UNIONS = {
    *(
        "eu",
        "ue",
        "eueea",
        "ueeee",
        "eu27",
        "eu28",
        "europe",
        "europa",
        "europeanunion",
        "unioneuropea",
        "world",
        "mundo",
    ),
    *("global", "latinamerica", "americalatina", "americas", "whoeuropeanregion", "lac", "alc"),
}
_LARGER_KINDS = {"state", "estado", "country", "pais", "province", "provincia", "departamento", "region"}
_KINDS = {
    *("region", "province", "provincia", "departamento", "depto", "state", "estado", "entidad", "uf", "county"),
    *("district", "distrito", "municipio", "comuna", "area", "zone", "zona", "country", "pais", "borough"),
    *("regional", "provincial", "municipal", "department", "regiao", "canton", "city", "ciudad", "bundesland"),
}


def is_kind_of_place(word: str) -> bool:
    return word in _KINDS


def is_several_countries(name: str) -> bool:
    return key(name) in _UNIONS


def is_larger_kind(word: str) -> bool:
    return word in _LARGER_KINDS


def is_also_a_region(name: str) -> bool:
    return key(name) in _ALSO_REGIONS


def are_peers(name: str, others: Iterable[str]) -> bool:
    """England is the total of its regions, but not of Wales."""
    return key(name) in _HOME_NATIONS and any(key(other) in _HOME_NATIONS for other in others)


def is_country(name: str) -> bool:
    return bool(name) and key(name) in _countries()


@cache
def _countries() -> frozenset[str]:
    from babel import Locale

    names = [name for code in ("en", "es", "pt", "fr", "de", "it") for name in Locale(code).territories.values()]
    return frozenset(plain(name).replace(" ", "") for name in (*names, *_OTHER_NAMES))
