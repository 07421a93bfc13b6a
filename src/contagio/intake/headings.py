"""What a heading means, in English, Spanish or Portuguese.

A heading is understood only if every word in it is known, so "HIV tests" or "VIH acumulado" is never taken for
diagnoses.
"""

import re
from collections.abc import Mapping, Sequence

from contagio.base.errors import InputError, suggestion
from contagio.base.messages import _
from contagio.intake.series import COLUMNS
from contagio.tables.words import squashed, words

TIME_COLUMNS = ("year", "quarter", "month", "date")
CASE_COLUMNS = ("id", "diagnosis_date", "aids_date", "death_date", "cd4", "cd4_date", "previously_diagnosed")
GROUP = "group"
MEANINGS = (*TIME_COLUMNS, *COLUMNS, *CASE_COLUMNS)

_SYNONYMS = {
    "hiv": "hiv vih",
    "aids": "aids sida",
    "diagnosis": "diagnosis diagnoses diagnosed diagnostico diagnosticos diagnosticados "
    "diagnosticadas dx detected detectados",
    "year": "year years yr ano anos anio anno",
    "month": "month mes",
    "quarter": "quarter trimestre",
    "date": "date fecha data",
    "period": "period periodo",
    "death": "death deaths dead died defuncion defunciones muerte muertes fallecidos fallecimiento fallecimientos "
    "decesos obito obitos morte mortes",
    "late": "late tardio tardios tardia tardias concurrent simultaneous simultaneo simultaneos",
    "traced": "traced tracing contact contacts contacto contactos contato contatos rastreo rastreados rastreado "
    "rastreamento rastreio busqueda activa",
    "arrivals": "arrivals immigrations immigrants llegadas inmigraciones inmigrantes chegadas imigracoes imigrantes",
    "emigrations": "emigrations emigrants emigration emigraciones emigrantes emigracion emigracoes",
    "completeness": "completeness completitud exhaustividad completude",
    "population": "population poblacion populacao habitantes",
    "below": "below under less lt menos menor abaixo",
    "plus": "plus over above more ge mas mayor mais acima",
    "first": "first primer primero primeiro initial inicial baseline",
    "id": "id identificador identifier",
    "": "new newly nuevos nuevas nuevo novos novas case cases caso casos number numero n no num of de del da do por by "
    "with con com in en em the at al total count counts recuento contagem reported notificados notificaciones annual "
    "anuales people persons personas pessoas to a or o ou than que found through cells celulas mm ul 3 record "
    "registro patient paciente all causes todas las causas",
}
_WORD = {spelling: word for word, spellings in _SYNONYMS.items() for spelling in spellings.split()}

# Each meaning needs the first words, and allows the second.
_PATTERNS = (
    ("year", "year", "diagnosis hiv"),
    ("month", "month", "diagnosis hiv"),
    ("quarter", "quarter", "diagnosis hiv"),
    ("date", "date", ""),
    ("date", "period", ""),
    ("date", "year month", ""),
    ("date", "year quarter", ""),
    ("hiv_diagnoses", "hiv", "diagnosis"),
    ("hiv_diagnoses", "diagnosis", ""),
    ("aids_diagnoses", "aids", "diagnosis"),
    ("late_diagnoses", "late", "diagnosis hiv aids"),
    ("traced", "traced", "diagnosis hiv"),
    ("deaths", "death", "hiv aids"),
    ("arrivals", "arrivals", ""),
    ("emigrations", "emigrations", ""),
    ("completeness", "completeness", ""),
    ("population", "population", ""),
    ("cd4_500_plus", "cd4 500 plus", ""),
    ("cd4_350_499", "cd4 350 499", ""),
    ("cd4_350_499", "cd4 350 500", ""),
    ("cd4_200_349", "cd4 200 349", ""),
    ("cd4_200_349", "cd4 200 350", ""),
    ("cd4_below_200", "cd4 200 below", ""),
    ("cd4_below_200", "cd4 0 199", ""),
    ("id", "id", ""),
    ("diagnosis_date", "date diagnosis", "hiv"),
    ("diagnosis_date", "date hiv", ""),
    ("aids_date", "date aids", "diagnosis"),
    ("aids_date", "year aids", "diagnosis"),
    ("death_date", "date death", ""),
    ("death_date", "year death", ""),
    ("cd4", "cd4", "first diagnosis"),
    ("cd4_date", "date cd4", "first"),
)
_TESSY_DATES = {
    "dateofdiagnosis": "diagnosis_date",
    "dateofaidsdiagnosis": "aids_date",
    "dateofdeath": "death_date",
    "firstcd4date": "cd4_date",
}
_EXACT = {
    **{squashed(name): name for name in MEANINGS},
    **{stem + ending: name for stem, name in _TESSY_DATES.items() for ending in ("", "isodate")},
    **{stem + part: f"{name} {part}" for stem, name in _TESSY_DATES.items() for part in ("year", "quarter", "month")},
    **{"recordid": "id", "firstcd4count": "cd4", "cd4num": "cd4", "hivstatus": "previously_diagnosed"},
}


def meaning(heading: str) -> str | None:
    if len(heading) > 200 or ("%" in heading and "complet" not in heading.lower()):
        return None
    if exact := _EXACT.get(squashed(heading)):
        return exact
    text = re.sub(r"\((?:[a-z]|\d)\)|\[(?:[a-z]|\d)\]", " ", heading)
    text = re.sub(r"(?<=[a-zñ])(?=[A-Z])", " ", text)
    text = re.sub(r">=?|≥|(?<=500)\s*\+", " plus ", re.sub("<", " below ", text))
    found = {_WORD.get(word, word) for word in words(text)} - {""}
    for name, needed, allowed in _PATTERNS:
        if set(needed.split()) <= found <= {*needed.split(), *allowed.split()}:
            return name
    return None


def checked_mapping(columns: Mapping[str, str]) -> dict[str, str]:
    """The user's meanings for headings, accepted either way round."""
    mapping = {}
    for name, heading in columns.items():
        if name not in MEANINGS and heading in MEANINGS:
            name, heading = heading, name
        if name not in MEANINGS:
            raise InputError(
                _("{name:q} is not a column that contagio uses. {hint}", name=name, hint=suggestion(name, MEANINGS))
            )
        mapping[name] = heading
    return mapping


def recognise(headings: Sequence[str], mapping: Mapping[str, str]) -> dict[str, list[int]]:
    """The columns that could have each meaning. The user's mapping comes first, and an empty heading drops one."""
    found: dict[str, list[int]] = {}
    for name, wanted in mapping.items():
        same = [i for i, heading in enumerate(headings) if heading == wanted.strip()]
        found[name] = (same or [i for i, h in enumerate(headings) if squashed(h) == squashed(wanted)]) if wanted else []
    taken = {index for indices in found.values() for index in indices}
    for index, heading in enumerate(headings):
        if index not in taken and heading and (meant := meaning(heading)) and meant not in mapping:
            found.setdefault(meant, []).append(index)
    for name, indices in found.items():
        named = [index for index in indices if headings[index] == name]
        found[name] = named or [index for index in indices if squashed(headings[index]) in _EXACT] or indices
    return {name: indices for name, indices in found.items() if indices}
