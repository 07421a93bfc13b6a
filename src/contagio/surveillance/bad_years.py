"""Years whose diagnoses do not mean what the others' do, found from the counts before any fit."""

from dataclasses import dataclass, field, replace

import numpy as np

from contagio.base.arrays import Floats
from contagio.intake.series import Series
from contagio.surveillance.structures.options import Options

FEWEST_YEARS = 5
# A series that begins by this year is taken to start with nobody diagnosed. Its first years rise in leaps.
EARLY_START = 1990
PANDEMIC = (2020, 2021)
# A change is abrupt if it is both this large, on the log scale, and this many times the series' own scatter.
_DIP = 0.16
_JUMP = 0.26
_SHORT = 0.26
_DOUBTFUL = 0.1
_SCATTERS = 3.5
_SCATTERS_AHEAD = 4.2
_SCATTERS_WHERE_EXPECTED = 2.0
_HALVED = 0.5
_SAG = 0.15
_SURGE = 0.3
_RECENT_YEARS = 5
_TURN = 0.1
_SCATTERS_OF_A_TURN = 2.8
_TURN_YEARS = 6
_MOST_TURNS = 2
# A last year of 2020 or 2021 that is lower than this, against the trend, is more than a fall in testing.
_PANDEMIC_FLOOR = 0.55
_MOST_SHOCKS = 3
# Where AIDS cases come this close to all diagnoses, most diagnoses without AIDS are unreported.
_NEARLY_ALL_AIDS = 0.8


@dataclass(frozen=True)
class BadYears:
    """`unreported` are early years with diagnoses missing, and `short` a last year that is far below the trend.

    A `doubtful` last year lies under the trend by `shortfall`, on the log scale, which a real fall could explain too.
    In `shocks` diagnoses dipped or spiked. From `step` they were higher for good, and late diagnoses with them if it
    was a `step_in_reporting`. In `turns`, which are recent, they changed more abruptly than infections could make them.
    """

    unreported: tuple[int, ...] = ()
    short: int | None = None
    doubtful: int | None = None
    shortfall: float = field(default=0.0, compare=False)
    shocks: tuple[int, ...] = field(default_factory=tuple)
    step: int | None = None
    step_in_reporting: bool = False
    turns: tuple[int, ...] = ()


def find_bad_years(series: Series, options: Options) -> BadYears:
    """Each kind is looked for unless the user has settled it."""
    years = series.years
    first, last = options.use.get("hiv_diagnoses", (None, None))
    counts = series["hiv_diagnoses"] / np.nan_to_num(series["completeness"], nan=1.0)
    counts = np.where((years < (first or 0)) | (years > (last or years[-1])), np.nan, counts)
    found = BadYears(shocks=tuple(sorted(set(options.disrupted or ()) & set(years.tolist()))))
    if first is None:
        found = replace(found, unreported=_unreported(series, counts))
        counts = np.where(np.isin(years, found.unreported), np.nan, counts)
    explained = np.isfinite(series["completeness"][-1]) and not series.completeness_is_derived
    if last is None and not explained and years[-1] not in found.shocks:
        found = _with_the_last_year_judged(found, years, counts)
        counts = np.where(years == (found.short or found.doubtful), np.nan, counts)
    if options.disrupted == ():
        found = replace(found, shocks=_shocks(years, counts))
    counts = np.where(np.isin(years, found.shocks), np.nan, counts)
    outside_pandemic = np.where(np.isin(years, PANDEMIC), np.nan, counts)
    if first is None and (index := _step(years, outside_pandemic)):
        in_reporting = _late_jumps_too(series, outside_pandemic, index)
        found = replace(found, step=int(years[index]), step_in_reporting=in_reporting)
    if options.disrupted == ():
        found = replace(found, turns=tuple(year for year in _turns(years, counts) if year != found.step))
    return found


def _unreported(series: Series, counts: Floats) -> tuple[int, ...]:
    """Nobody has AIDS without a diagnosis, so AIDS cases show where early diagnoses are missing."""
    years = series.years
    aids = series["aids_diagnoses"]
    known = np.isfinite(counts + aids)
    if years[0] <= EARLY_START:
        excess = np.cumsum(np.where(known, aids - counts, 0)) > 0.5
        doubtful = known & (aids > _NEARLY_ALL_AIDS * counts) & np.maximum.accumulate(excess[::-1])[::-1]
    else:
        # Before treatment, AIDS cases could outnumber diagnoses as the earlier diagnosed fell ill.
        doubtful = known & (years > 1997) & (aids > counts + 2 * np.sqrt(counts + 1))
    end = int(np.flatnonzero(doubtful)[-1]) + 1 if doubtful.any() else _end_of_start_up(years, counts)
    return (
        tuple(years[:end][np.isfinite(counts[:end])].tolist())
        if np.isfinite(counts[end:]).sum() >= FEWEST_YEARS
        else ()
    )


def _end_of_start_up(years: np.ndarray, counts: Floats) -> int:
    """A register that opens in mid-epidemic takes a year or two to catch everyone."""
    for end in (3, 2, 1) if years[0] > EARLY_START and np.isfinite(counts[:7]).all() and len(counts) > 6 else ():
        later = np.log(counts[end : end + 4] + 0.5)
        expected = later[0] - max(np.polyfit(range(len(later)), later, 1)[0], 0)
        if expected - np.log(counts[end - 1] + 0.5) > max(
            _JUMP, _SCATTERS * np.sqrt(2) * _scatter(years, counts)[end - 1]
        ):
            return end
    return 0


def _scatter(years: np.ndarray, counts: Floats) -> Floats:
    """The deviation of each log count: its chance error, and what the series shows beyond that."""
    logs = np.log(counts + 0.5)
    chance = 1 / (counts + 1)
    bends = (logs[1:-1] - (logs[:-2] + logs[2:]) / 2) ** 2 / 1.5
    usable = np.isfinite(bends) & (years[1:-1] > EARLY_START)
    # The median of a squared normal error is 0.455 times its variance.
    beyond = np.median(bends[usable]) / 0.455 - np.median(chance[1:-1][usable]) if usable.sum() > 3 else 0.0
    return np.sqrt(chance + np.clip(beyond, 0, 0.1**2))


def _below_trend(years: np.ndarray, counts: Floats, index: int, scatters: float) -> float:
    """How far a year lies under the earlier ones' trend on the log scale, or 0 if chance could explain it."""
    earlier = np.flatnonzero(np.isfinite(counts[:index]) & ~np.isin(years[:index], PANDEMIC))[-5:]
    if len(earlier) < 3 or np.isnan(counts[index]):
        return 0.0
    logs = np.log(counts + 0.5)
    trend = np.polyval(np.polyfit(earlier - index, logs[earlier], 1), 0)
    # A rise may have stopped, and a fall may have gathered pace, so the last year before it caps the trend.
    previous = earlier[-1] if years[index] in PANDEMIC else np.flatnonzero(np.isfinite(counts[:index]))[-1]
    expected = min(trend, logs[previous] + 0.05)
    falls = np.diff(logs[index - 3 : index])
    if years[index] not in PANDEMIC and (falls < 0).all():
        expected = min(expected, logs[previous] + falls.mean())
    scatter = _scatter(years[: index + 1], np.append(counts[:index], np.exp(expected)))[-1]
    gap = float(expected - logs[index])
    return gap if gap > min(scatters * scatter, _HALVED + _SCATTERS_WHERE_EXPECTED * scatter) else 0.0


def sags_at_the_end(series: Series) -> bool:
    """Whether the last three years fall away from the earlier trend, as they would with reports still to come."""
    years = series.years
    counts = series["hiv_diagnoses"]
    recent, earlier = np.arange(len(years))[-3:], np.arange(len(years))[-9:-3]
    earlier = earlier[np.isfinite(counts[earlier]) & ~np.isin(years[earlier], PANDEMIC)]
    if series.has("completeness") or len(earlier) < 4 or years[-1] in PANDEMIC or (counts[recent] % 1).any():
        return False
    logs = np.log(counts + 0.5)
    gaps = np.polyval(np.polyfit(earlier, logs[earlier], 1), recent) - logs[recent]
    return bool(
        gaps[-1] > max(_SAG, _SCATTERS_WHERE_EXPECTED * _scatter(years, counts)[-1])
        and logs[-1] < logs[-2]
        and gaps[-1] > gaps[-2]
    )


def recent_surge(series: Series, bad: BadYears) -> int | None:
    """The year in which diagnoses lately leapt far above their trend, if they have not come back down.

    Those infected abroad are also judged alone, since falling local cases can hide a wave of migration in the total.
    """
    in_all = _surge_in(series, "hiv_diagnoses", bad, _SCATTERS, years_before=4)
    # The smaller counts need more years to show their trend.
    return in_all or _surge_in(series, "infected_abroad", bad, _SCATTERS_WHERE_EXPECTED, years_before=8)


def _surge_in(series: Series, column: str, bad: BadYears, scatters: float, years_before: int) -> int | None:
    years = series.years
    counts = series[column] / np.nan_to_num(series["completeness"], nan=1.0)
    logs = np.log(counts + 0.5)
    scatter = _scatter(years, counts)
    usable = np.flatnonzero(np.isfinite(counts) & ~np.isin(years, (*bad.unreported, bad.short or 0)))
    for index in usable[-_RECENT_YEARS:]:
        earlier = usable[(usable < index - 1) & ~np.isin(years[usable], PANDEMIC)][-years_before:]
        if len(earlier) < 3:
            continue
        trend = max(np.polyval(np.polyfit(earlier - index, logs[earlier], 1), 0), logs[earlier].max())
        least = max(_SURGE, scatters * np.sqrt(2) * scatter[index])
        if logs[index] - trend > least and logs[usable[-1]] - logs[earlier].max() > least / 2:
            return int(years[index])
    return None


def _with_the_last_year_judged(found: BadYears, years: np.ndarray, counts: Floats) -> BadYears:
    if np.isfinite(counts[:-1]).sum() < FEWEST_YEARS:
        return found
    year = int(years[-1])
    index = len(years) - 1
    if year in PANDEMIC:
        is_short = _below_trend(years, counts, index, _SCATTERS_WHERE_EXPECTED) > -np.log(_PANDEMIC_FLOOR)
        return replace(found, short=year) if is_short else found
    if _below_trend(years, counts, index, _SCATTERS_AHEAD) > _SHORT:
        return replace(found, short=year)
    shortfall = _below_trend(years, counts, index, _SCATTERS)
    return replace(found, doubtful=year, shortfall=shortfall) if shortfall > _DOUBTFUL else found


def _shocks(years: np.ndarray, counts: Floats) -> tuple[int, ...]:
    """One year or two that stand well below both neighbours, or well above them."""
    found = [
        int(year)
        for index, year in enumerate(years)
        if year in PANDEMIC and _below_trend(years, counts, index, _SCATTERS_WHERE_EXPECTED) > _DIP
    ]
    logs = np.log(counts + 0.5)
    scatter = _scatter(years, counts)
    found += [int(years[0])] if _opens_with_a_backlog(years, logs, scatter) else []
    for _shock in range(_MOST_SHOCKS):
        logs[np.isin(years, found)] = np.nan
        known = np.flatnonzero(np.isfinite(logs) & (years >= EARLY_START))
        best = 1.0
        chosen = []
        for length in (1, 2):
            for start in range(1, len(known) - length):
                inside, ends = known[start : start + length], known[[start - 1, start + length]]
                gaps = logs[inside][:, None] - logs[ends]
                least = np.abs(gaps).min() * (np.ptp(np.sign(gaps)) == 0)
                strength = least / max(_DIP, _SCATTERS * np.sqrt(2) * scatter[inside].max())
                if strength > best:
                    best = strength
                    chosen = years[inside].tolist()
        found += chosen
    return tuple(sorted(found))


def _opens_with_a_backlog(years: np.ndarray, logs: Floats, scatter: Floats) -> bool:
    """A register that opens in mid-epidemic may enter everyone known by then in its first year."""
    if years[0] <= EARLY_START or len(logs) <= FEWEST_YEARS:
        return False
    usual_fall = max(logs[1] - logs[3], 0) / 2
    return bool(logs[0] - logs[1:4].max() - usual_fall > max(_JUMP, _SCATTERS * np.hypot(*scatter[:2])))


def _step(years: np.ndarray, counts: Floats) -> int | None:
    """The position of the largest lasting leap in diagnoses."""
    logs = np.log(counts + 0.5)
    scatter = _scatter(years, counts)
    rises = np.diff(logs)
    best = 1.0
    chosen = None
    for index in np.flatnonzero(np.isfinite(rises) & (years[1:] > EARLY_START + 1)).tolist():
        nearby = np.concatenate([rises[max(index - 3, 0) : index], rises[index + 1 : index + 4]])
        usual = max(np.median(nearby[np.isfinite(nearby)]), 0) if np.isfinite(nearby).sum() > 1 else np.inf
        # The end of a dip is no leap.
        rise = min(rises[index], logs[index + 1] - np.nanmax(logs[max(index - 2, 0) : index + 1]) + _DIP / 2)
        strength = (rise - usual) / max(_JUMP, _SCATTERS * np.hypot(*scatter[index : index + 2]))
        if strength > best:
            best = strength
            chosen = index + 1
    return chosen


def _turns(years: np.ndarray, counts: Floats) -> list[int]:
    """People are diagnosed over many years, so no change in infections makes diagnoses break from their course."""
    known = np.flatnonzero(np.isfinite(counts) & (years > EARLY_START))
    logs = np.log(counts[known] + 0.5)
    gaps = np.diff(years[known])
    scatter = _scatter(years, counts)[known]
    slopes = np.diff(logs) / gaps
    strengths = {}
    for index in range(max(len(gaps) - _TURN_YEARS, 3), len(gaps)):
        # The course is that of the years before, unless the years after show that it has simply bent.
        before, after = slopes[max(index - 4, 0) : index], slopes[index + 1 : index + 3]
        breaks = [(slopes[index] - np.median(own)) * gaps[index] for own in (before, after) if own.size]
        size = min(map(abs, breaks)) * (np.ptp(np.sign(breaks)) == 0)
        least = max(_TURN, _SCATTERS_OF_A_TURN * np.hypot(*scatter[index : index + 2])) * np.sqrt(gaps[index])
        strengths[int(years[known[index + 1]])] = size / least
    strongest = sorted(strengths, key=strengths.__getitem__)[-_MOST_TURNS:]
    return sorted(year for year in strongest if strengths[year] > 1)


def _late_jumps_too(series: Series, counts: Floats, index: int) -> bool:
    """More testing finds no more people with AIDS. Fuller reporting does."""
    late = series["late_diagnoses"]

    def leap(values: Floats) -> float:
        sides = (values[max(index - 2, 0) : index], values[index : index + 2])
        before, after = (np.nanmean(side) if np.isfinite(side).any() else np.nan for side in sides)
        return float(np.log((after + 0.5) / (before + 0.5)))

    return leap(late) > leap(counts) / 2
