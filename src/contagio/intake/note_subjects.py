"""Whether a note speaks of the diagnoses, or of something else that has dates too."""

import re

from contagio.intake.labels import plain
from contagio.intake.remarks import NUMBER_WORDS, ORDINALS, YEAR
from contagio.tables.periods import month_names

EVERYBODY = re.compile(r"\b(?:general population|poblacion general|populacao geral)\b")
_THE_COUNTS = re.compile(r"(?:hiv|vih|cases?|casos?)$|diagnos|notifica")
_OTHER_SUBJECT = re.compile(
    r"popula|poblaci|cens[ou]|denomina|test|prueba|screen|tamiz|"
    r"reduc|interrup|suspen|defini|fiscal|financial|treat|trata"
)
# The words with which a note says no more than how far its figures go.
_PLAIN_WORDS = """
    note notes nota notas data datos dados figures cifras counts numbers information informacion year ano period
    periodo only solo preliminary preliminares preliminar provisional provisionales provisorios partial parcial
    parciales incomplete incompleto incompletos reported received recibidos available disponibles runs run covers
    cover include includes incluye incluyen inclui corresponde corresponden updated actualizado actualizados
    extracted cut off corte cierre to through thru until up as at of on by the end for from since in is are were was
    al el la las los de del desde hasta ate en con son mes month months meses week weeks wk semana semanas se
    epidemiologica epidemiological no not first half primer primeros primeras er semestre semestres quarter
    quarters trimestre trimestres excludes excluding excluye missing sin faltan falta partir st nd rd th so
    and far date fecha ytd curso lo que va cuatrimestre do
"""
_OF_COVERAGE = {*NUMBER_WORDS, *ORDINALS, *_PLAIN_WORDS.split()}


def speaks_of_the_counts(sentence: str, is_title: bool = False) -> bool:
    """Whether its dates are surely those of the diagnoses."""
    if names_another_subject(sentence):
        return False
    words = _telling_words(sentence)
    clauses = [part for part in sentence.split(",") if YEAR.search(part)] if is_title else []
    return not words or any(map(_THE_COUNTS.match, words)) or any(not _telling_words(part) for part in clauses)


def names_another_subject(sentence: str) -> bool:
    """Such as the population, testing or AIDS alone."""
    words = _telling_words(sentence)
    is_of_aids_alone = bool(words & {"aids", "sida"}) and not words & {"hiv", "vih"}
    return is_of_aids_alone or any(map(_OTHER_SUBJECT.match, words))


def _telling_words(text: str) -> set[str]:
    words = (word for word in EVERYBODY.sub(" ", plain(text)).split() if word.isalpha() and len(word) > 1)
    return {word for word in words if not month_names(word)} - _OF_COVERAGE
