"""The labels above each column, when headings take several rows and span several columns."""

import re

from contagio.intake.blocks import Block
from contagio.intake.labels import key, label, plain
from contagio.intake.lexicon import Term

_OWN_SUBJECTS = (Term.DEATH, Term.MORTALITY, Term.POPULATION, Term.TRACED, Term.TREATED, Term.SUPPRESSED)
BY_YEAR = re.compile(r"(?:by|por|segun|segundo|par) (?:year|date|ano|fecha|data|annee) (?:of|de|do|da|du) \w+$")


def heading_paths(block: Block) -> dict[int, list[str]]:
    """For each column, its label in each row of headings from the top, or "" where it has none."""
    sheet, columns = block.sheet, block.columns
    rows = [[sheet.text(row, column) for column in columns] for row in block.headings]
    merged = set()
    for top, left, bottom, right in sheet.grid.merges:
        for level, row in enumerate(block.headings):
            if top <= row <= bottom and left in columns:
                merged |= {level} if right > left else set()
                for column in range(left, min(right + 1, columns.stop)):
                    rows[level][column - columns.start] = sheet.text(top, left)
    for level in range(len(rows) - 1):
        if level not in merged:
            rows[level] = _centred(rows[level], rows[-1]) or _spanning(rows, level)
    return {column: _without_repeats([row[index] for row in rows]) for index, column in enumerate(columns)}


def _centred(upper: list[str], lowest: list[str]) -> list[str] | None:
    """Where the lowest labels repeat, as in Men, Women, Total, each run has one label above, wherever that stands."""
    keys = [key(text) for text in lowest]
    repeated = [index for index, found in enumerate(keys) if found and keys.count(found) > 1]
    if not repeated:
        return None
    start = repeated[0]
    length = keys.index(keys[start], start + 1) - start
    spread = list(upper)
    while length > 1 and keys[start : start + length] == keys[repeated[0] : repeated[0] + length]:
        above = [text for text in upper[start : start + length] if text]
        if len(above) != 1:
            return None
        spread[start : start + length] = above * length
        start += length
    return spread if start > repeated[-1] and not any(keys[start:]) else None


def _spanning(rows: list[list[str]], level: int) -> list[str]:
    """A label covers the blank cells to its right, as far as there are labels below it and its own parent reaches."""
    spread = []
    above = ""
    for index, text in enumerate(rows[level]):
        below = next((row[index] for row in rows[level + 1 :] if row[index]), "")
        new_parent = index > 0 and any(row[index] != row[index - 1] for row in rows[:level])
        if text or new_parent or not below or _has_its_own_subject(below, above, rows[level + 1]):
            above = text
        spread.append(above)
    return spread


def _has_its_own_subject(below: str, above: str, row: list[str]) -> bool:
    """Deaths, after the last column under AIDS, is not AIDS deaths."""
    names_a_subject = label(above).has(Term.HIV, Term.AIDS, Term.LATE, Term.CD4, Term.WITH_AIDS, Term.DIAGNOSIS)
    return names_a_subject and row.count(below) == 1 and label(below).has(*_OWN_SUBJECTS)


def _without_repeats(path: list[str]) -> list[str]:
    """A cell merged over several rows counts once, in the highest."""
    return ["" if text in path[:level] and text == path[level - 1] else text for level, text in enumerate(path)]


def joined(path: list[str]) -> str:
    return " ".join(filter(None, path))


def by_year_of_diagnosis(paths: dict[int, list[str]]) -> dict[int, list[str]]:
    """Without headings that only say how a count is dated. Of several datings, that of the diagnosis is kept."""
    dated = {column: path for column, path in paths.items() if _ends_with_a_dating(path)}
    wanted = {column for column, path in dated.items() if label(path[-1]).has(Term.DIAGNOSIS)}
    outdone = {c for c in dated.keys() - wanted if any(dated[c][:-1] == dated[other][:-1] for other in wanted)}
    return {c: [*path[:-1], ""] if c in dated else path for c, path in paths.items() if c not in outdone}


def _ends_with_a_dating(path: list[str]) -> bool:
    """Deaths by year of diagnosis are no year's deaths, so there the heading says more."""
    if not any(path[:-1]) or not BY_YEAR.match(plain(path[-1])):
        return False
    return not (label(path[-1]).has(Term.DIAGNOSIS) and label(joined(path[:-1])).has(Term.DEATH))
