"""`risk`: the chance of infection over many contacts, and from mother to child."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from contagio.base.checks import one_of, require_number, require_probability, require_whole
from contagio.base.errors import InputError, Notice
from contagio.base.messages import _
from contagio.base.values import Columns, Estimate
from contagio.calculators.couples import CouplesFit, Mixture, Study, through
from contagio.report.document import Document
from contagio.report.result import Result, reproducible

# Infections per 10,000 exposures to an infected source with no protection (Patel and others, AIDS, 2014).
EXPOSURES = {
    "transfusion": 9250,
    "receptive-anal": 138,
    "needle-sharing": 63,
    "needle-stick": 23,
    "insertive-anal": 11,
    "receptive-vaginal": 8,
    "insertive-vaginal": 4,
}
EXPOSURE_SOURCE = "Patel et al., AIDS 28 (2014)"
# The chance that the child of a mother with HIV is infected: low and high without prophylaxis, and then with it.
MOTHER_TO_CHILD = (0.20, 0.25)
WITH_PROPHYLAXIS = 0.01
# A float still counts so many contacts one by one.
_MOST_ACTS = 1e15
# A certain infection would have an infinite rate.
_NEARLY_CERTAIN = 1 - 1e-16
# An answer is called extrapolated beyond this multiple of the most contacts observed.
_FAR_BEYOND_OBSERVED = 2
# Enough for a smooth curve, and for an axis to show when there are few contacts.
_CURVE_POINTS = 80
_FEWEST_CURVE_ACTS = 10
_COLUMNS = {
    "acts": ("acts", "contacts", "contactos", "actos", "relaciones", "contatos"),
    "couples": ("couples", "parejas", "casais", "total"),
    "infected": ("infected", "infections", "infectados", "infectadas", "infecciones", "contagios", "seroconversiones"),
}


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class Risk(Result):
    """`probability` is under the `mixture` where there is one. `per_act` is before prevention, and then its mean.

    `yearly_rate` is the transmission rate for a model whose force of infection is that rate times I/N.
    """

    acts: float | None
    probability: float | None
    poisson: float | None
    per_act: float | None
    source: str | None
    prevention_factor: float
    partner_prevalence: float
    mixture: Mixture | None
    constant_probability: float | None
    interval: Estimate | None
    study: CouplesFit | None
    yearly_rate: float | None
    mother_to_child: Mapping[str, Any] | None
    _constant: float | None
    _observed: Sequence[tuple[float, float]]

    def _curves(self) -> dict[str, list[float]]:
        """For one infected partner and no prevention, as the observations are."""
        most = max(_FEWEST_CURVE_ACTS, self.acts or 0, *(count for count, _share in self._observed))
        acts = np.unique(np.geomspace(1, most, _CURVE_POINTS).round()).tolist()
        curves = {"acts": acts, "constant": [_constant_risk(self._constant or 0, count) for count in acts]}
        return curves | ({"mixture": [self.mixture.risk(count) for count in acts]} if self.mixture else {})

    def _describe(self) -> Document:
        from contagio.calculators.report import describe_risk

        return describe_risk(self)

    def _tables(self) -> dict[str, Columns]:
        figures = {name: value for name, value in self._fields().items() if isinstance(value, int | float)}
        for name, value in (self.mother_to_child or {}).items():
            figures |= {f"{name}_{end}": x for end, x in value.items()} if isinstance(value, Mapping) else {name: value}
        return {
            "figures": {"figure": list(figures), "value": list(figures.values())},
            **({"curve": self._curves()} if self.per_act is not None else {}),
        }


@reproducible
def risk(
    *,
    acts: float | None = None,
    per_act: float | None = None,
    exposure: str | None = None,
    observed: Sequence[tuple[float, float]] = (),
    couples: Any = None,
    prevention: Sequence[tuple[float, float]] = (),
    partner_prevalence: float = 1.0,
    partners: int = 1,
    acts_per_year: float | None = None,
    births: float | None = None,
    prophylaxis: float = 1.0,
) -> Risk:
    """The risk comes from `per_act`, a named `exposure`, two `observed` (acts, share) points, or a table of `couples`.

    Each `prevention` is (efficacy, share of contacts in which it is used). The acts are shared equally among
    `partners`, each infected with the chance `partner_prevalence`. `births` are to mothers with HIV, a share of whom
    get `prophylaxis`.
    """
    sources = sum([per_act is not None, exposure is not None, bool(len(observed)), couples is not None])
    _check_question(sources, acts, acts_per_year, births)
    factor = _prevention_factor(prevention)
    chance = require_probability("--partner-prevalence", partner_prevalence)
    partners = require_whole("--partners", partners, 1)
    if acts and partners > max(acts, 1):
        raise InputError(_("There cannot be more partners than contacts."))
    points = _checked_points(observed)
    study, paths = _study(couples) if couples is not None else (None, ())
    constant = _stated_risk(per_act, exposure)
    mixture = None
    if study:
        mixture = study.mixture
        constant = study.fit.per_act
        points = list(zip(study.fit.acts.tolist(), (study.fit.infected / study.fit.couples).tolist(), strict=True))
    elif points:
        mixture, constant = _matched(points)

    def overall(with_one: float) -> float:
        return _constant_risk(chance * with_one, partners)

    each = (acts or 0) / partners
    asked = acts is not None and constant is not None
    steady = overall(_constant_risk((constant or 0) * factor, each)) if asked else None
    mean = mixture.a / (mixture.a + mixture.b) if mixture else constant
    yearly = _yearly_rate(acts_per_year, mean, mixture, factor)
    return Risk(
        acts=acts,
        probability=overall(mixture.risk(each, factor)) if mixture and asked else steady,
        poisson=overall(-math.expm1(-(constant or 0) * factor * each)) if asked and not mixture else None,
        per_act=mean,
        source=EXPOSURE_SOURCE if exposure else None,
        prevention_factor=factor,
        partner_prevalence=chance,
        mixture=mixture,
        constant_probability=steady if mixture else None,
        interval=study.interval(lambda other: overall(other.risk(each, factor))) if study and asked else None,
        study=study.fit if study else None,
        yearly_rate=yearly,
        mother_to_child=None if births is None else _children(births, prophylaxis),
        _constant=constant,
        _observed=points,
        _inputs=paths,
        warnings=tuple(_notices(mixture, points, acts, yearly is not None)),
    )


def _check_question(sources: int, acts: float | None, acts_per_year: float | None, births: float | None) -> None:
    """Contacts need exactly one of the `sources` of a risk, and a source needs contacts."""
    has_contacts = acts is not None or acts_per_year is not None
    if sources > 1 or sources != has_contacts or not (sources or births is not None):
        raise InputError(
            _("Give --acts with one of --per-act, --exposure, two --observed points or --couples; or give --births.")
        )
    for name, count in (("--acts", acts), ("--acts-per-year", acts_per_year)):
        if count is not None:
            require_number(name, count, 0, _MOST_ACTS)


def _prevention_factor(prevention: Sequence[tuple[float, float]]) -> float:
    """The share of the risk that is left."""
    left = (
        1 - require_probability("--prevention", efficacy) * require_probability("--prevention", use)
        for efficacy, use in prevention
    )
    return math.prod(left, start=1.0)


def _checked_points(observed: Sequence[tuple[float, float]]) -> list[tuple[float, float]]:
    if len(observed) not in (0, 2):
        raise InputError(_("Give exactly two --observed points, or a table with --couples."))
    return [
        (require_number("--observed", count, 1, _MOST_ACTS), require_probability("--observed", share))
        for count, share in observed
    ]


def _stated_risk(per_act: float | None, exposure: str | None) -> float | None:
    if per_act is not None:
        return require_probability("--per-act", per_act)
    if exposure is not None:
        return EXPOSURES[one_of("--exposure", exposure, EXPOSURES)] / 10_000
    return None


def _matched(points: Sequence[tuple[float, float]]) -> tuple[Mixture | None, float]:
    """The mixture through both points, if they need one, and the constant risk through the earlier."""
    matched = through(points)
    acts, share = min(points)
    return matched if isinstance(matched, Mixture) else None, -math.expm1(math.log1p(-share) / acts)


def _yearly_rate(acts: float | None, per_act: float | None, mixture: Mixture | None, factor: float) -> float | None:
    if acts is None or per_act is None:
        return None
    if mixture:
        return -math.log1p(-min(mixture.risk(acts, factor), _NEARLY_CERTAIN))
    return acts * per_act * factor


def _constant_risk(per_act: float, acts: float) -> float:
    if not acts * per_act:
        return 0.0
    return 1.0 if per_act >= 1 else -math.expm1(acts * math.log1p(-per_act))


def _children(births: float, prophylaxis: float) -> dict[str, Any]:
    """Infections among the children, each as a range from the low to the high risk without prophylaxis."""
    births = require_number("--births", births, 0)
    covered = require_probability("--prophylaxis", prophylaxis)

    def ends(share: float, protected: float) -> dict[str, float]:
        return {
            end: births * (share * risk + protected * WITH_PROPHYLAXIS)
            for end, risk in zip(("low", "high"), MOTHER_TO_CHILD, strict=True)
        }

    return {
        "births": births,
        "prophylaxis": covered,
        "without_prophylaxis": ends(1, 0),
        "with_prophylaxis": ends(1 - covered, covered),
        "averted": ends(covered, -covered),
    }


def _study(source: Any) -> tuple[Study, tuple[Path, ...]]:
    from contagio.tables.layout import find_table
    from contagio.tables.numbers import is_numeric, read_numbers
    from contagio.tables.reading import load
    from contagio.tables.words import is_summary, words

    def recognise(headings: Sequence[str]) -> dict[str, list[int]]:
        meanings = [
            next((name for name in ("infected", "acts", "couples") if set(words(h)) & set(_COLUMNS[name])), None)
            for h in headings
        ]
        found = {name: [meanings.index(name)] for name in _COLUMNS if name in meanings}
        return found if {"acts", "infected"} <= found.keys() else {}

    loaded = load(source)
    table = next(
        (table for grids in loaded.files.values() for grid in grids if (table := find_table(grid, recognise))), None
    )
    if table is None:
        raise InputError(
            _(
                "The table needs the columns contacts, couples and infected. With one row for each couple, leave out "
                "couples."
            )
        )
    table = table.only(
        [i for i, row in enumerate(table.rows) if any(map(is_numeric, row)) and not any(map(is_summary, row))]
    )
    cells = read_numbers(table, {name: found[0] for name, found in table.found.items()}).columns
    acts = cells["acts"]
    infected = cells["infected"]
    couples = cells.get("couples", np.ones(len(table.rows)))
    for row in np.flatnonzero(~((acts > 0) & (infected >= 0) & (infected <= couples))):
        raise InputError(
            _("Each row needs one number of contacts above 0, and no more infected than couples."),
            table.place(int(row)),
        )
    return Study(acts[couples > 0], couples[couples > 0], infected[couples > 0]), loaded.paths


def _notices(
    mixture: Mixture | None, points: Sequence[tuple[float, float]], acts: float | None, yearly: bool
) -> Iterator[Notice]:
    yield Notice(
        "population_average",
        _(
            "These are averages over populations, not medical advice. Anyone who may have been exposed should see a "
            "health worker at once."
        ),
    )
    if points and acts and acts > _FAR_BEYOND_OBSERVED * max(points)[0]:
        yield Notice(
            "extrapolated",
            _(
                "That is far more contacts than were observed, so the answer rests on the assumed shape of the "
                "differences between couples."
            ),
        )
    if mixture and yearly:
        yield Notice(
            "first_year_rate",
            _(
                "When risk differs between couples, the yearly rate falls as a partnership goes on. This is the rate "
                "of its first year."
            ),
        )
