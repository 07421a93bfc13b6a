"""Reasons to distrust a fit."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from contagio.base.arrays import Floats
from contagio.base.errors import Notice
from contagio.base.messages import _, format_number
from contagio.inference.intervals import Intervals
from contagio.inference.model_fit import Setting
from contagio.inference.result import FittedSeries, ModelFit
from contagio.inference.short_series import students_root
from contagio.inference.uncertain import Z95
from contagio.model.expressions import names
from contagio.model.operations import switches

_RIVALS_NAMED = 5
# Scatter is called too large where chance would give as much in fewer fits than this.
_UNLIKELY = 0.005
# Fractions in large numbers come from corrections to counts. Below this they suggest rates or shares.
_SMALL_VALUES = 20
# Residuals run in patterns if neighbours correlate by this many standard errors, in a series that is long enough to
# tell, and whose mean square is large enough to matter.
_PATTERN_ERRORS = 3
_PATTERN_LENGTH = 10
_PATTERN_SIZE = 0.05
# Limits that should be this much further out hold the truth in about 92% of cases.
_CLEARLY_WIDER = 1.12


def cautions(result: ModelFit, setting: Setting, found: Intervals, lost: int) -> Iterator[Notice]:
    best = found.best
    if setting.has_lost_digits(best):
        message = _(
            "Some of the model's values are too near zero for their logarithm to be computed, so the likelihood and "
            "the estimates may be far off. Leave out the smallest measurements."
        )
        yield Notice("failed_runs", message)
    if not setting.ranges:
        return
    if not best.converged:
        yield Notice("not_converged", _("The fit stopped before it settled, so the figures may be off."))
    yield from _about_moving_jumps(setting)
    for tangle in result.undetermined:
        fixed = _("They determine only {formulas}.", formulas=tangle.determined) if tangle.determined else ""
        yield Notice(
            "not_identifiable",
            _(
                "The data cannot determine {names}: other values fit just as well. {fixed}",
                names=tangle.parameters,
                fixed=fixed,
            ),
        )
    tangled = {name for tangle in result.undetermined for name in tangle.parameters}
    if result.other_optima:
        message = _(
            "Quite different values fit about as well: {values}. The limits hold these, but the search may have missed "
            "others, and values in between may fit badly. Only other knowledge can choose: narrow the ranges if you "
            "have it.",
            values="; ".join(
                ", ".join(f"{name} = {format_number(values[name], '.4g')}" for name in found.disputed)
                for values in (setting.point(fit.unknowns) for fit in (best, *found.rivals[:_RIVALS_NAMED]))
            ),
        )
        yield Notice("several_optima", message)
    if found.blocked:
        message = _(
            "The model cannot be solved for some values of {names} next to those that fit, so a limit is missing and "
            "the estimate may be off. Check the model there, or narrow the range.",
            names=found.blocked,
        )
        yield Notice("failed_runs", message)
    explained = {*tangled, *found.blocked}
    if unbounded := [name for name, ends in found.limits.items() if None in ends and name not in explained]:
        yield Notice(
            "not_identifiable",
            _("The data, within the ranges given, leave {names} with no limit on one side or both.", names=unbounded),
        )
    if pinned := [
        name
        for name, flag in zip(setting.ranges, setting.at_guessed_end(best), strict=True)
        if flag and name not in tangled
    ]:
        yield Notice("at_bound", _("The best fit is at the end of the range of {names}. Widen it.", names=pinned))
    if lost:
        yield Notice("failed_runs", _("Refits that failed, and are not in the bootstrap: {count}.", count=lost))
    yield from _misfits(result.series, setting.family, len(setting.ranges))
    yield from _beyond_known_errors(result.series, setting)
    yield from _about_few_counts(setting)


def _about_few_counts(setting: Setting) -> Iterator[Notice]:
    observations = setting.problem.observations
    if observations.family == "negbin" and students_root(observations, len(setting.ranges)) > _CLEARLY_WIDER * Z95:
        message = _(
            "The scatter is estimated from only {count} counts, and the intervals do not allow for its error, so they "
            "may be too narrow. --posterior allows for it.",
            count=len(observations.values),
        )
        yield Notice("few_observations", message)


def _misfits(series: Mapping[str, FittedSeries], family: str, unknowns: int) -> Iterator[Notice]:
    from scipy.special import chdtrc

    every: Sequence[FittedSeries] = list(series.values())
    if family in ("poisson", "negbin") and (
        fractional := [
            column for column, one in series.items() if (one.observed % 1).any() and one.observed.max() < _SMALL_VALUES
        ]
    ):
        yield Notice(
            "not_counts",
            _(
                "{columns:q} does not hold counts, so the intervals mean little. Use --family normal.",
                columns=fractional,
            ),
        )
    spare = sum(len(one.time) for one in every) - unknowns
    deviance = sum(float(one.residuals @ one.residuals) for one in every)
    if family == "poisson" and spare > 0 and chdtrc(spare, deviance) < _UNLIKELY:
        message = _(
            "The data scatter {ratio:.2g} times as much as Poisson counts would, so the intervals are too narrow. "
            "Try --family negbin, or a better model.",
            ratio=deviance / spare,
        )
        yield Notice("overdispersed", message)
    for column, one in series.items():
        if _runs_in_patterns(one.residuals):
            yield Notice(
                "patterned_residuals",
                _(
                    "The model misses {column:q} in long runs, so its structure is probably wrong and the intervals "
                    "too narrow.",
                    column=column,
                ),
            )


def _runs_in_patterns(residuals: Floats) -> bool:
    count, squares = len(residuals), residuals @ residuals
    if count < _PATTERN_LENGTH or squares <= _PATTERN_SIZE * count:
        return False
    return bool(residuals[1:] @ residuals[:-1] / squares > _PATTERN_ERRORS / np.sqrt(count))


def _beyond_known_errors(series: Mapping[str, FittedSeries], setting: Setting) -> Iterator[Notice]:
    from scipy.special import chdtrc

    for stream in (stream for stream in setting.streams if stream.deviation):
        residuals = series[stream.column].residuals
        if chdtrc(len(residuals), residuals @ residuals) < _UNLIKELY:
            message = _(
                "{column:q} scatters {ratio:.2g} times as far as its standard deviation says, so the intervals are too "
                "narrow.",
                column=stream.column,
                ratio=np.sqrt(np.mean(residuals**2)),
            )
            yield Notice("overdispersed", message)


def _about_moving_jumps(setting: Setting) -> Iterator[Notice]:
    """Beside other unknowns, a jump's date is found by slopes, which it lacks while it stays in one period."""
    tested = names(*switches(setting.structure.derivatives.values()))
    if len(setting.ranges) > 1 and (moving := [name for name in tested if name in setting.ranges]):
        message = _(
            "Jumps in the rates move with {names}, so the fit has corners at which a search can stop. The estimates "
            "and limits may be a little off. Check them by fixing that at a few values with --set.",
            names=moving,
        )
        yield Notice("fit_not_smooth", message)
