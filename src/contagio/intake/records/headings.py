"""What the headings of case records mean.

A heading is understood only if every word in it is known, so the date of a test or a birth is never taken for that of
the diagnosis.
"""

import re
from collections.abc import Mapping, Sequence

from contagio.intake.headings import BY_YEAR
from contagio.intake.labels import key, plain

DATES = ("diagnosis_date", "aids_date", "death_date", "cd4_date", "report_date")
FIELDS = (
    *DATES,
    *("id", "cd4", "stage", "age", "traced", "previously_diagnosed", "infected_abroad", "weight", "status"),
    *("late_diagnoses", "late_cd4_200", "late_cd4_350"),
)
_PARTS = ("year", "quarter", "month")
_SYNONYMS = {
    "hiv": "hiv vih",
    "aids": "aids sida",
    "diagnosis": "diagnosis diagnoses diagnosed diagnostico diagnosticos diagnosticado diagnosticados dx diag detected "
    "deteccion confirmacion confirmation diagnostic diagnosi diagnose",
    "year": "year years yr ano anos anio anno annee jahr",
    "month": "month mes",
    "quarter": "quarter trimestre",
    "date": "date fecha data dt fec f period periodo datum",
    "death": "death deaths dead died defuncion muerte fallecimiento deceso obito morte def",
    "report": "report reported reporting notification notified notificacion notificacao reporte notific notif",
    "traced": "traced tracing contact contacts contacto contactos contato contatos rastreo rastreados rastreado "
    "rastreamento rastreio busqueda activa",
    "stage": "stage estadio etapa fase estagio stadium stade clasificacion classification condicion",
    "late": "late tardio tardia concurrent simultaneous simultaneo",
    "age": "age edad idade alter",
    "first": "first primer primero primeiro initial inicial baseline basal ingreso",
    "id": "id identificador identifier folio expediente",
    "": "new case caso number numero n no num of de del da do por by with con com in en em the at al ao count counts "
    "recuento conteo contagem found through cells celulas cel mm ul μl 3 record registro patient paciente person "
    "persona clinical clinico clinica cdc who oms momento time la el",
}
_WORD = {spelling: word for word, spellings in _SYNONYMS.items() for spelling in spellings.split()}

# Each meaning needs the first words, and allows the second.
_PATTERNS = (
    ("diagnosis_date", "date diagnosis", "hiv first"),
    ("diagnosis_date", "date hiv", ""),
    ("date", "date", ""),
    ("date", "year month", ""),
    ("date", "year quarter", ""),
    *((f"diagnosis_date {part}", part, "diagnosis hiv") for part in _PARTS),
    *(
        (name, f"{unit} {event}", extra)
        for unit in ("date", "year")
        for name, event, extra in (
            ("aids_date", "aids", "diagnosis"),
            ("death_date", "death", ""),
            ("report_date", "report", "hiv"),
            ("cd4_date", "cd4", "first"),
        )
    ),
    ("id", "id", ""),
    ("cd4", "cd4", "first diagnosis"),
    ("stage", "stage", "diagnosis hiv first"),
    ("late_diagnoses", "aids", "diagnosis stage hiv first late"),
    ("late", "late", "diagnosis hiv"),
    ("age", "age", "diagnosis hiv year"),
    ("traced", "traced", "diagnosis hiv"),
)
_WHO = "(?:case|caso|patient|paciente|person|persona|record|registro)"
_CODE = "(?:no|n|nr|number|numero|code|codigo|cod|id)"
_NAMES_AN_ID = re.compile(rf"{_WHO} {_CODE}|{_CODE}(?: unico)?(?: del?| do)? {_WHO}|stateno")
_ECDC_DATES = {
    "dateofdiagnosis": "diagnosis_date",
    "dateofhivdiagnosis": "diagnosis_date",
    "dateofaidsdiagnosis": "aids_date",
    "dateofdeath": "death_date",
    "dod": "death_date",
    "firstcd4date": "cd4_date",
    "dateoffirstcd4count": "cd4_date",
    "dateofnotification": "report_date",
}
_EXACT = {
    **{key(name): name for name in FIELDS},
    **{stem + ending: name for stem, name in _ECDC_DATES.items() for ending in ("", "isodate")},
    **{stem + part: f"{name} {part}" for stem, name in _ECDC_DATES.items() for part in _PARTS},
    **{"recordid": "id", "firstcd4count": "cd4", "cd4num": "cd4", "hivstatus": "previously_diagnosed"},
    **dict.fromkeys(("previouslydiagnosedabroad", "diagnosticoprevioenelextranjero"), "previously_diagnosed"),
}
# How the user's roles for a table of counts apply to records.
_AS_FIELD = {"date": "diagnosis_date", **{part: f"diagnosis_date {part}" for part in _PARTS}}
# A longer text is a title or a note.
_LONGEST_HEADING = 200


def meaning(heading: str) -> str | None:
    if len(heading) > _LONGEST_HEADING or "%" in heading or BY_YEAR.match(plain(heading)):
        return None
    if exact := _EXACT.get(key(heading)):
        return exact
    if _NAMES_AN_ID.fullmatch(plain(heading)):
        return "id"
    found = {_WORD.get(word, word) for word in plain(heading).split()} - {""}
    for name, needed, allowed in _PATTERNS:
        if set(needed.split()) <= found <= {*needed.split(), *allowed.split()}:
            return name
    return None


def recognise(headings: Sequence[str], asked: Mapping[str, str]) -> dict[str, list[int]]:
    """The columns that could be each field. The user's word comes first, and an empty heading drops a field."""
    asked = {_AS_FIELD.get(role, role): heading for role, heading in asked.items()}
    found: dict[str, list[int]] = {}
    for name, wanted in asked.items():
        same = [index for index, heading in enumerate(headings) if heading == wanted]
        found[name] = (
            (same or [i for i, heading in enumerate(headings) if key(heading) == key(wanted)]) if wanted else []
        )
    taken = {index for indices in found.values() for index in indices}
    for index, heading in enumerate(headings):
        meant = meaning(heading) if heading and index not in taken else None
        if meant and meant not in asked and meant.split()[0] not in asked:
            found.setdefault(meant, []).append(index)
    for name, indices in found.items():
        named = [index for index in indices if headings[index] == name]
        found[name] = named or [index for index in indices if key(headings[index]) in _EXACT] or indices
    found = {name: indices for name, indices in found.items() if indices}
    plain_dates = found.pop("date", None)
    if plain_dates and not any(name.startswith("diagnosis_date") for name in found):
        found["diagnosis_date"] = plain_dates
    return found
