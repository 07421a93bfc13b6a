"""A stratified model's compartments, added up in all and at each level."""

from collections.abc import Mapping

import numpy as np

from contagio.base.arrays import Floats
from contagio.base.messages import _
from contagio.base.values import Columns
from contagio.model.model import Model
from contagio.report.document import Section, Table
from contagio.report.models import MOST_CHARTS, MOST_ROWS, curves
from contagio.report.wording import NOTHING, number

_MOST_COLUMNS = 12
Series = Mapping[str, Floats]


def summed(model: Model, series: Series) -> dict[str, Floats]:
    """The series, with the levels of each compartment added up. Other series may be shares, so they stay apart."""
    strata = model._structure.strata
    families = strata.families_among(model.compartments).values()
    owner = {name: family.name for family in families for name in strata.cells(family, model._structure.initial)}
    return _added(series, {name: owner.get(name, name) for name in series})


def _added(series: Series, owners: Mapping[str, str]) -> dict[str, Floats]:
    totals: dict[str, Floats] = {}
    for name, owner in owners.items():
        totals[owner] = totals.get(owner, 0.0) + series[name]
    return totals


def _by_level(model: Model, series: Series) -> dict[str, dict[str, dict[str, Floats]]]:
    found = model._structure.strata.by_level(model.compartments)
    return {stratum: {level: _added(series, own) for level, own in levels.items()} for stratum, levels in found.items()}


def strata_sections(model: Model, time: Floats, series: Series) -> list[Section]:
    sections = []
    for index, (stratum, levels) in enumerate(_by_level(model, series).items(), 1):
        drawn = [
            curves(f"stratum_{index}_{place}", f"{stratum} = {level}"[:55], model, time, own, wide=False)
            for place, (level, own) in enumerate(list(levels.items())[:MOST_CHARTS], 1)
        ]
        names = list(dict.fromkeys(name for own in levels.values() for name in own))[:_MOST_COLUMNS]
        rows = [
            (level, *(number(own[name][-1], ".6g") if name in own else NOTHING for name in names))
            for level, own in list(levels.items())[:MOST_ROWS]
        ]
        table = Table((stratum, *names), rows, _("At the end, added up over any other strata."))
        sections.append(Section(_("By {stratum}", stratum=stratum), [*drawn, table]))
    return sections


def strata_tables(model: Model, time: Floats, series: Series) -> dict[str, Columns]:
    """The totals, which have no stratum, and then each level."""
    blocks = [
        (stratum, level, own) for stratum, levels in _by_level(model, series).items() for level, own in levels.items()
    ]
    if not blocks:
        return {}
    totals = summed(model, {name: series[name] for name in model.compartments})
    blocks.insert(0, ("", "", totals))
    # A space keeps these headings apart from any compartment's name.
    columns: Columns = {
        "stratum name": [stratum for stratum, _level, _own in blocks for _time in time],
        "level name": [level for _stratum, level, _own in blocks for _time in time],
        "model time": np.tile(time, len(blocks)).tolist(),
    }
    for name in totals:
        columns[name] = [
            x for *_labels, own in blocks for x in (own[name].tolist() if name in own else [None] * len(time))
        ]
    return {"by_stratum": columns}
