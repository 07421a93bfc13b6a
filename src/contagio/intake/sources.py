"""The tables of a file, and which of them are the same table for different people."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from contagio.base.errors import InputError
from contagio.base.messages import _
from contagio.base.options import option
from contagio.intake.account import some
from contagio.intake.blocks import find_blocks
from contagio.intake.facts import EVERYONE, Dimension, Facts, Source, year_of
from contagio.intake.labels import key, label, plain
from contagio.intake.layout import lay_out
from contagio.intake.lexicon import Term
from contagio.intake.request import Reading
from contagio.intake.sheet import Kind, Sheet
from contagio.intake.titles import Topic, stratum_in

TABLE = "table"
_ALIASES = ("tabla", "sheet", "hoja", "title", "titulo")
_KNOWN_STRATA = (Term.SEX, Term.AGE_GROUP, Term.RANGE, Term.ROUTE, Term.SUBGROUP, Term.RACE)
# Bounds on the work in a large workbook: lines searched for definitions, and twins compared with each table.
_MOST_GLOSSARY_LINES = 300
_MOST_TWINS_COMPARED = 50
# A title as short as this is taken whole as the name of a group.
_LONGEST_NAME_WORDS = 4


def find_sources(sheets: Sequence[Sheet], request: Reading, several_files: bool) -> list[Source]:
    """Every table that has years. A sheet with no table may still define the words of the others."""
    blocks = {index: find_blocks(sheet) for index, sheet in enumerate(sheets)}
    lines = [line for found in blocks.values() for block in found for line in (*block.titles, *block.notes)]
    lines += [line for index, sheet in enumerate(sheets) if not blocks[index] for line in _lines(sheet)]
    glossary = tuple(dict.fromkeys(lines))[:_MOST_GLOSSARY_LINES]
    sources = []
    for index, found in blocks.items():
        grid = sheets[index].grid
        tab = [grid.tab] if grid.tab and (several_files or (grid.separator is None)) else []
        for block in found:
            titles = (*tab, *block.inherited, *block.titles)
            # Notes under the last table of a sheet speak for all of them.
            notes = tuple(dict.fromkeys((*block.notes, *found[-1].notes)))[:_MOST_GLOSSARY_LINES]
            layout = lay_out(block, request, titles)
            sources.append(Source(layout, Topic(titles, notes, glossary)))
    return sources


def _lines(sheet: Sheet) -> list[str]:
    rows = np.flatnonzero((sheet.kinds >= Kind.TEXT).any(axis=1))[:_MOST_GLOSSARY_LINES]
    return [": ".join(sheet.texts(row, range(sheet.codes.shape[1]))) for row in rows]


def names_the_tables(name: str) -> bool:
    return key(name) in (TABLE, *_ALIASES)


def with_table_strata(facts: Facts, request: Reading) -> Facts:
    """Tables of one shape whose titles differ, or whose titles name a group, count different people."""
    used = sorted({measure.source for measure in facts.present})
    asked = any(map(names_the_tables, request.named_strata))
    if len(used) < 2 and not asked:
        return facts
    twins = _twins(facts, used)
    names = _table_names(facts, used, twins)
    if any(map(names_the_tables, request.add)):
        names |= {index: _numbered_title(facts.sources[index], index + 1) for index in twins if not names[index]}
    dimension = Dimension(TABLE, _ALIASES)
    codes = np.zeros(len(facts.sources), dtype=np.int32)
    for index, name in names.items():
        codes[index] = dimension.code(name)
    if chosen := [value for name in (TABLE, *_ALIASES) for value in request.chosen_in(name)]:
        return _chosen_tables(facts, used=used, names=names, chosen=chosen, dimension=dimension, codes=codes)
    if not asked:
        _require_groups(facts, twins, names)
    if not codes.any():
        return facts
    if not any(dimension.is_called(name) for name in request.named_strata) and request.by:
        # The titles have no heading of their own, so they answer to any name that no column has.
        taken = any(found.is_called(request.by) for found in facts.dimensions.values())
        dimension.aliases += () if taken or not label(request.by).has(Term.PLACE, Term.DIMENSION) else (request.by,)
    return _with_dimension(facts, dimension, codes)


def _table_names(facts: Facts, used: list[int], twins: dict[int, list[int]]) -> dict[int, str]:
    """Whom each table counts, where its titles say. The name "" stands for everyone."""
    words = {index: stratum_in(facts.sources[index].topic.lines) for index in used}
    shared = set.intersection(*map(set, words.values())) if len(used) > 1 else set()
    own = {index: " ".join(dict.fromkeys(word for word in words[index] if word not in shared)) for index in used}
    names = {}
    for index in used:
        if index in twins:
            names[index] = _name(facts.sources[index], [facts.sources[other] for other in twins[index]])
        elif label(own[index]).has(*_KNOWN_STRATA):
            names[index] = own[index]
    for index, others in twins.items():
        # Beside tables for pregnant women or for men, one that names nobody is for everyone.
        beside_subgroups = all(label(names[other]).has(Term.SUBGROUP, Term.SEX, Term.ROUTE) for other in others)
        if beside_subgroups and not label(names[index]).has(*_KNOWN_STRATA, Term.UNSPECIFIED, Term.PLACE):
            names[index] = ""
    known = {key(name) for name in names.values() if name}
    return names | {index: own[index] for index in used if index not in names and key(own[index]) in known}


def _numbered_title(source: Source, number: int) -> str:
    return f"{source.topic.lines[-1]} ({number})" if source.topic.lines else str(number)


def _with_dimension(facts: Facts, dimension: Dimension, codes: np.ndarray) -> Facts:
    strata = facts.strata | {TABLE: codes[facts.source]}
    return replace(facts, dimensions=facts.dimensions | {TABLE: dimension}, strata=strata)


def _chosen_tables(
    facts: Facts, used: list[int], names: dict[int, str], chosen: list[str], dimension: Dimension, codes: np.ndarray
) -> Facts:
    kept = set()
    for value in chosen:
        spellings = {index: (str(index + 1), names.get(index, ""), *facts.sources[index].topic.lines) for index in used}
        matching = [index for index in used if key(value) in map(key, spellings[index])]
        if not matching:
            listed = [f"{index + 1}: {' '.join(facts.sources[index].topic.lines[-1:])}" for index in used]
            raise InputError(
                _("There is no table {name:q}. The tables are: {names:q}.", name=value, names=some(listed))
            )
        kept |= set(matching)
    return _with_dimension(facts, dimension, codes)[np.isin(facts.source, list(kept))]


def _twins(facts: Facts, used: list[int]) -> dict[int, list[int]]:
    """For each table, the others that give the same kinds of count, divided the same way, for some of its years."""
    source = facts.source
    shapes: dict[object, list[tuple[int, set[int]]]] = {}
    order = np.argsort(source, kind="stable")
    starts = np.searchsorted(source[order], [*used, len(facts.sources)])
    for index, start, stop in zip(used, starts, starts[1:], strict=False):
        own = facts[order[start:stop]]
        divided = frozenset(
            (name, frozenset(np.unique(codes).tolist()) if facts.dimensions[name].aliases != () else None)
            for name, codes in own.strata.items()
            if (codes != EVERYONE).any()
        )
        roles = frozenset(measure.role for measure in own.present)
        main = roles & {"hiv_diagnoses", "all_cases", "hiv_without_aids"} or roles
        shapes.setdefault((divided, main), []).append(
            (index, set(np.unique(own.period[year_of(own.period) > 0]).tolist()))
        )
    twins: dict[int, list[int]] = {}
    for members in shapes.values():
        for (first, periods), (second, others) in combinations(members, 2):
            if periods & others:
                twins.setdefault(first, []).append(second)
                twins.setdefault(second, []).append(first)
    return twins


def _name(source: Source, others: list[Source]) -> str:
    """What a table's titles say that those of its twins do not, in their own spelling. A total has no name."""
    theirs = [set(stratum_in(other.topic.lines)) for other in others[:_MOST_TWINS_COMPARED]]
    own = [word for word in stratum_in(source.topic.lines) if not all(word in words for words in theirs)]
    differing = [
        line
        for line in source.topic.lines
        if not all(line in other.topic.lines for other in others[:_MOST_TWINS_COMPARED])
    ]
    only_says_less = not own and any(set(stratum_in(source.topic.lines)) < words for words in theirs)
    if (differing and label(differing[-1]).is_total) or only_says_less:
        return ""
    if (
        len(differing) == 1
        and len(differing[0].split()) <= _LONGEST_NAME_WORDS
        and not label(differing[0]).has(Term.HIV, Term.CASES, Term.AIDS, Term.HIV_OR_AIDS)
    ):
        return differing[0] if label(differing[0]).stratum or own or len(plain(differing[0])) == 1 else ""
    written = [word.strip(".,:;()") for line in differing for word in line.split()]
    found = [word for word in written if plain(word) and set(plain(word).split()) <= set(own)]
    return " ".join(dict.fromkeys(found)) or " ".join(own)


def _require_groups(facts: Facts, twins: dict[int, list[int]], names: dict[int, str]) -> None:
    """Two sheets may be two versions of one table. They are added only if their names show that they are groups."""
    for index, others in twins.items():
        family = sorted([index, *others])
        grids = [facts.sources[member].layout.block.sheet.grid for member in family]
        labels = [label(names[member]) for member in family]
        versions = any(
            label(line).has(Term.VERSION)
            for member in family
            for line in facts.sources[member].topic.lines[:1] + facts.sources[member].topic.lines[-1:]
        )
        known = all(not found.text or found.has(*_KNOWN_STRATA, Term.PLACE, Term.NATIONAL) for found in labels)
        in_one_sheet = len({id(grid) for grid in grids}) == 1
        named = any(found.text for found in labels)
        several_groups = len(family) > 2 and sum(not found.text for found in labels) < 2
        if not versions and (not named or known or in_one_sheet or several_groups):
            continue
        if in_one_sheet:
            remedy = option("--where", TABLE, str(family[0] + 1))
        elif grids[0].separator is None:
            remedy = option("--sheet", grids[0].tab)
        else:
            remedy = option("--where", TABLE, grids[0].tab)
        raise InputError(
            _(
                "More than one table has counts for the same years: {names:q}. Choose one, as with {choice}. "
                "If they count different people, add {add}.",
                names=some(
                    [
                        " ".join(facts.sources[member].topic.lines[-1:]) if in_one_sheet else grid.tab
                        for member, grid in zip(family, grids, strict=True)
                    ]
                ),
                choice=remedy,
                add=option("--add", TABLE),
            )
        )
