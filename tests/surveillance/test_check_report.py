"""The report on how a file was read: its counts, and its groups with their small counts hidden."""

import numpy as np
from surveillance.constructed import BANDS
from surveillance.test_unusual_reports import drawn, titled

import contagio


def test_every_column_is_tabled_six_at_a_time_and_drawn_with_its_kind():
    same = BANDS | {"late_diagnoses": 90, "deaths": 20, "on_treatment": 700, "mean_age": 35.26, "completeness": 0.9}
    table = {"year": [2001, 2002, 2003], "hiv_diagnoses": [1000, None, 1200]}
    page = contagio.check(table | {name: [own] * 3 for name, own in same.items()})._document()
    assert (
        str(page.lead[0])
        == "From 2001 to 2003 the yearly totals hold 2,200 HIV diagnoses, 1,200 of them in the last year."
    )
    assert [len(table.headings) for table in page.glance] == [7, 5]
    last = [str(cell) for table in page.glance for cell in table.rows[-1][1:]]
    assert sorted(last) == sorted(["1,200", "300", "200", "150", "100", "90", "20", "700", "35.3", "90%"])
    assert {chart.name: [line.get_ydata()[-1] for line in drawn(chart).lines] for chart in page.charts()} == {
        "diagnoses": [1200, 90],
        "cd4": [300, 200, 150, 100],
        "others": [20],
        "care": [700],
    }


def by_region(counts):
    rows = [(name, 2001 + n, count) for name, own in counts.items() for n, count in enumerate(own)]
    table = dict(zip(("region", "year", "hiv_diagnoses"), map(list, zip(*rows, strict=True)), strict=True))
    return contagio.check(table, by="region")._document()


def test_groups_are_listed_from_the_largest_with_their_small_counts_hidden():
    page = by_region({"East": [1, 3, 0], "North": [30, 5, 4], "West": [50, 60, 70]})
    assert titled(page)["The groups compared"][:4] == [
        "Group | Years | HIV diagnoses | In the last year",
        "West | 2001–2003 | 180 | 70",
        "North | 2001–2003 | 39 | <5",
        "East | 2001–2003 | <5 | 0",
    ]
    assert (page.glance[-1].labels, page.glance[-1].caption) == (2, "")
    axes = drawn(next(chart for chart in page.charts() if chart.name == "groups_diagnoses"))
    shown = [np.nan_to_num(line.get_ydata(), nan=-1).tolist() for line in axes.lines]
    assert shown == [[50, 60, 70], [30, 5, -1], [-1, -1, 0]]


def test_only_the_sixty_largest_groups_are_listed():
    table = by_region({f"Place {n}": [100 + n] * 3 for n in range(61)}).glance[-1]
    assert [row[0] for row in table.rows] == [f"Place {n}" for n in range(60, 0, -1)]
    assert str(table.caption) == "Only the 60 largest groups are shown."
