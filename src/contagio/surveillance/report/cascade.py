"""The part of the report on the care cascade."""

import math
from typing import TYPE_CHECKING

from contagio.base.messages import Text, _
from contagio.base.values import Estimate
from contagio.report import charts
from contagio.report.document import Chart, Section, Table
from contagio.report.wording import NOTHING, interval, number, with_interval
from contagio.surveillance.result import TARGET_SHARE, Cascade, EpidemicEstimate

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# A share whose limits differ only by rounding error was counted, and is shown with no interval.
_ROUNDING_ERROR = 1e-6


def cascade_section(result: EpidemicEstimate) -> Section | None:
    if result.cascade is None:
        return None
    is_whole = all(share for _short, _meaning, share in _steps(result.cascade))
    return Section(_("The care cascade"), [cascade_table(result.cascade), _chart(result.cascade) if is_whole else None])


def cascade_table(cascade: Cascade) -> Table:
    rows = [
        (meaning, _("not shown"), NOTHING) if step in cascade._withheld else (meaning, _shown(share), verdict(share))
        for step, (_short, meaning, share) in zip(("diagnosed", "treated", "suppressed"), _steps(cascade), strict=True)
    ]
    return Table((str(cascade.year), _("Value (95% interval)"), _("Target of 95%")), rows)


def _steps(cascade: Cascade) -> list[tuple[Text, Text, Estimate | None]]:
    return [
        (_("Diagnosed"), _("Of people with HIV, diagnosed"), cascade.diagnosed),
        (_("On treatment"), _("Of the diagnosed, on treatment"), cascade.treated),
        (_("Suppressed load"), _("Of those on treatment, with a suppressed viral load"), cascade.suppressed),
    ]


def _shown(share: Estimate | None) -> Text:
    if share is None:
        return NOTHING
    is_counted = share.low is not None and share.high is not None and share.high - share.low < _ROUNDING_ERROR
    if not is_counted:
        return with_interval(share, "percent")
    if share.value is not None and round(share.value, 2) >= TARGET_SHARE > share.value:
        return number(math.floor(1000 * share.value) / 1000, ".1%")  # Or else 95% would stand beside "not met".
    return number(share.value, "percent")


def verdict(share: Estimate | None) -> Text:
    if share is None or share.low is None or share.high is None:
        return _("cannot be known")
    if share.low >= TARGET_SHARE:
        return _("met")
    return _("not met") if share.high < TARGET_SHARE else _("may be met")


def first_target(result: EpidemicEstimate) -> Text | None:
    last = result.years[-1]
    share = last.diagnosed_share
    hidden = last.undiagnosed
    living = last.living_with_hiv
    if not (share and hidden and living and share.low and share.high and hidden.value and living.value):
        return None
    shares = [share.low, share.high]
    if min(shares) >= TARGET_SHARE:
        return _("The UNAIDS target, that 95% of people with HIV know it, has been met.")
    if max(shares) >= TARGET_SHARE:
        return _(
            "The UNAIDS target, that 95% of people with HIV know it, may or may not have been met: the estimate is "
            "not sure enough to say."
        )
    diagnosed = living.value - hidden.value

    def missing(undiagnosed: float | None) -> float | None:
        return undiagnosed and max(TARGET_SHARE * (diagnosed + undiagnosed) - diagnosed, 0.0)

    return _(
        "The UNAIDS target, that 95% of people with HIV know it, has not been met. It would take about "
        "{people:about} more diagnoses than by the end of {year} (95% interval: {limits}).",
        year=last.year,
        people=missing(hidden.value),
        limits=interval(Estimate(None, missing(hidden.low), missing(hidden.high)), "about"),
    )


def _chart(cascade: Cascade) -> Chart:
    def draw(axes: "Axes") -> None:
        steps = _steps(cascade)
        for position, (_short, _meaning, share) in enumerate(steps):
            if share and share.value is not None:
                axes.bar(position, share.value, 0.6, color=charts.BLUE)
                charts.line(axes, [position] * 2, [share.low or share.value, share.high or share.value], charts.INK)
        charts.level(axes, TARGET_SHARE, _("Target of 95%"))
        axes.set_xticks(range(len(steps)), [str(short) for short, _meaning, _share in steps])
        axes.set(xlim=(-0.6, len(steps) - 0.4), ylim=(0, 1))
        charts.percent_axis(axes.yaxis)

    return Chart("cascade", _("The care cascade in {year}", year=cascade.year), draw)
