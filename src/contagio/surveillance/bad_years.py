"""Years whose diagnoses do not mean what the others' do, found from the counts before any fit."""

from dataclasses import dataclass, field, replace

import numpy as np

from contagio.base.arrays import Floats
from contagio.intake.series import Series
from contagio.surveillance.structures.options import Options

# No estimate is made from fewer years of diagnoses, so none is set aside if fewer would remain.
FEWEST_YEARS = 5
# A series that begins by this year is taken to start with nobody diagnosed. Its first years rise in leaps.
EARLY_START = 1990
PANDEMIC = (2020, 2021)

# A change is abrupt if it is both large and many times the series' own scatter: the size guards against trifles in
# large counts, and the scatter against chance in small ones. Sizes are on the log scale.
_DIP = 0.16  # A shock: 15% down.
_JUMP = 0.26  # A lasting leap: 30% up.
_SHORT = 0.26  # A last year that is only a part: 23% down.
_DOUBTFUL = 0.1  # A last year that may be part or whole.
_SCATTERS = 3.5
# A short last year is not fitted at all, so it takes more proof.
_SCATTERS_AHEAD = 4.2
# Less proof is needed of a change that there is reason to expect, such as a dip in the pandemic.
_SCATTERS_WHERE_EXPECTED = 2.0
# A fall that passes the lower proof by this much counts too, or small counts could hide half a year's reports.
_HALVED = 0.5
# A last year of 2020 or 2021 that is lower than this, against the trend, is more than a fall in testing.
_PANDEMIC_FLOOR = 0.55

# Scatter beyond chance is judged only from enough years, and is capped so that bad years cannot hide each other.
_FEWEST_BENDS = 4
_MOST_EXTRA_SCATTER = 0.1
# The median of a squared normal error, over its variance.
_MEDIAN_SQUARED_ERROR = 0.455

# A trend is drawn through the latest years only, since an epidemic's course bends.
_TREND_YEARS = 5
_FEWEST_TREND_YEARS = 3
# A rise may have stopped, so a year is expected to pass the one before by no more than this.
_MOST_EXPECTED_RISE = 0.05

# Where AIDS cases come this close to all diagnoses, most diagnoses without AIDS are unreported.
_NEARLY_ALL_AIDS = 0.8
# Until treatment took hold, AIDS cases could outnumber diagnoses as the earlier diagnosed fell ill.
_LAST_UNTREATED_YEAR = 1997
# A new register's first years are judged against the trend of those that follow.
_LONGEST_START_UP = 3
_YEARS_AFTER_START_UP = 4

# A sag is a slow fall away from the trend, over the years in which reports may still be coming in.
_SAG = 0.15
_SAG_YEARS = 3
_YEARS_BEFORE_SAG = 6
_FEWEST_YEARS_BEFORE_SAG = 4

# A surge matters only while it is recent enough to steer the forecast.
_SURGE = 0.3
_RECENT_YEARS = 5
_YEARS_BEFORE_SURGE = 4
# The smaller counts of those infected abroad need more years to show their trend.
_YEARS_BEFORE_SURGE_ABROAD = 8

# Each shock or turn frees a factor on testing. Too many would explain away the epidemic's own course.
_MOST_SHOCKS = 3
_MOST_TURNS = 2
# A leap is set against the usual rise in so many years on each side.
_YEARS_ROUND_STEP = 3
# A turn is a break in the yearly change, in the last years, against the changes before and after it.
_TURN = 0.1
_SCATTERS_OF_A_TURN = 2.8
_TURN_YEARS = 6
_YEARS_BEFORE_TURN = 4
_YEARS_AFTER_TURN = 2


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
        # Half a person allows for rounding in adjusted counts.
        excess = np.cumsum(np.where(known, aids - counts, 0)) > 0.5
        doubtful = known & (aids > _NEARLY_ALL_AIDS * counts) & np.maximum.accumulate(excess[::-1])[::-1]
    else:
        doubtful = known & (years > _LAST_UNTREATED_YEAR) & (aids > counts + 2 * np.sqrt(counts + 1))
    end = int(np.flatnonzero(doubtful)[-1]) + 1 if doubtful.any() else _end_of_start_up(years, counts)
    return (
        tuple(years[:end][np.isfinite(counts[:end])].tolist())
        if np.isfinite(counts[end:]).sum() >= FEWEST_YEARS
        else ()
    )


def _end_of_start_up(years: np.ndarray, counts: Floats) -> int:
    """A register that opens in mid-epidemic takes a year or two to catch everyone."""
    needed = _LONGEST_START_UP + _YEARS_AFTER_START_UP
    if years[0] <= EARLY_START or len(counts) < needed or not np.isfinite(counts[:needed]).all():
        return 0
    scatter = _scatter(years, counts)
    for end in range(_LONGEST_START_UP, 0, -1):
        later = np.log(counts[end : end + _YEARS_AFTER_START_UP] + 0.5)
        expected = later[0] - max(np.polyfit(range(len(later)), later, 1)[0], 0)
        shortfall = expected - np.log(counts[end - 1] + 0.5)
        if shortfall > max(_JUMP, _SCATTERS * np.sqrt(2) * scatter[end - 1]):
            return end
    return 0


def _scatter(years: np.ndarray, counts: Floats) -> Floats:
    """The deviation of each log count: its chance error, and what the series shows beyond that."""
    logs = np.log(counts + 0.5)
    chance = 1 / (counts + 1)
    # A year's distance from the mean of its neighbours has 1.5 times the variance of one year.
    bends = (logs[1:-1] - (logs[:-2] + logs[2:]) / 2) ** 2 / 1.5
    usable = np.isfinite(bends) & (years[1:-1] > EARLY_START)
    beyond = 0.0
    if usable.sum() >= _FEWEST_BENDS:
        beyond = np.median(bends[usable]) / _MEDIAN_SQUARED_ERROR - np.median(chance[1:-1][usable])
    return np.sqrt(chance + np.clip(beyond, 0, _MOST_EXTRA_SCATTER**2))


def _below_trend(years: np.ndarray, counts: Floats, index: int, scatters: float) -> float:
    """How far a year lies under the earlier ones' trend on the log scale, or 0 if chance could explain it."""
    earlier = np.flatnonzero(np.isfinite(counts[:index]) & ~np.isin(years[:index], PANDEMIC))[-_TREND_YEARS:]
    if len(earlier) < _FEWEST_TREND_YEARS or np.isnan(counts[index]):
        return 0.0
    logs = np.log(counts + 0.5)
    trend = np.polyval(np.polyfit(earlier - index, logs[earlier], 1), 0)
    # A rise may have stopped, and a fall may have gathered pace, so the last year before it caps the trend.
    previous = earlier[-1] if years[index] in PANDEMIC else np.flatnonzero(np.isfinite(counts[:index]))[-1]
    expected = min(trend, logs[previous] + _MOST_EXPECTED_RISE)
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
    positions = np.arange(len(years))
    recent = positions[-_SAG_YEARS:]
    earlier = positions[:-_SAG_YEARS][-_YEARS_BEFORE_SAG:]
    earlier = earlier[np.isfinite(counts[earlier]) & ~np.isin(years[earlier], PANDEMIC)]
    is_adjusted = series.has("completeness") or (counts[recent] % 1).any()
    if is_adjusted or len(earlier) < _FEWEST_YEARS_BEFORE_SAG or years[-1] in PANDEMIC:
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
    in_all = _surge_in(series, "hiv_diagnoses", bad, scatters=_SCATTERS, years_before=_YEARS_BEFORE_SURGE)
    return in_all or _surge_in(
        series, "infected_abroad", bad, scatters=_SCATTERS_WHERE_EXPECTED, years_before=_YEARS_BEFORE_SURGE_ABROAD
    )


def _surge_in(series: Series, column: str, bad: BadYears, scatters: float, years_before: int) -> int | None:
    years = series.years
    counts = series[column] / np.nan_to_num(series["completeness"], nan=1.0)
    logs = np.log(counts + 0.5)
    scatter = _scatter(years, counts)
    usable = np.flatnonzero(np.isfinite(counts) & ~np.isin(years, (*bad.unreported, bad.short or 0)))
    for index in usable[-_RECENT_YEARS:]:
        earlier = usable[(usable < index - 1) & ~np.isin(years[usable], PANDEMIC)][-years_before:]
        if len(earlier) < _FEWEST_TREND_YEARS:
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
        before = rises[:index][-_YEARS_ROUND_STEP:]
        after = rises[index + 1 :][:_YEARS_ROUND_STEP]
        nearby = np.concatenate([before, after])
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
    for index in range(max(len(gaps) - _TURN_YEARS, _FEWEST_TREND_YEARS), len(gaps)):
        # The course is that of the years before, unless the years after show that it has simply bent.
        before = slopes[:index][-_YEARS_BEFORE_TURN:]
        after = slopes[index + 1 :][:_YEARS_AFTER_TURN]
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
