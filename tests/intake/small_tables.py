"""Tables of 2018 to 2022, and what a reading of one gave."""

import io

import numpy as np
import xlsxwriter

YEARS = np.arange(2018, 2023)
MEN, WOMEN = np.array([275, 270, 288, 251, 263]), np.array([137, 135, 143, 147, 121])
ALL, LATE, DEAD = MEN + WOMEN, np.array([83, 80, 88, 76, 71]), np.array([21, 34, 19, 27, 30])
A, B = np.array([101, 117, 92, 108, 99]), np.array([61, 48, 70, 55, 66])
C = ALL - A - B


def line(*cells):
    return ",".join("" if cell is None else str(cell) for cell in cells)


def lines(*texts):
    return "\n".join(text for text in texts if text is not None)


def down(headings, *columns, title=None, notes=None, years=YEARS, corner="Year"):
    return lines(title, f"{corner},{headings}", *(line(*row) for row in zip(years, *columns, strict=True)), notes)


def across(rows, corner="Area", title="New HIV diagnoses", notes=None, years=YEARS):
    rows = rows.items() if isinstance(rows, dict) else rows
    return lines(title, line(corner, *years), *(line(name, *values) for name, values in rows), notes)


def long(headings, rows, title=None):
    """A row for each year of each label. A count of None has no row."""
    body = [
        line(year, name, own[i]) for i, year in enumerate(YEARS) for name, own in rows.items() if own[i] is not None
    ]
    return lines(title, f"Year,{headings}", *body)


def but(values, **changes):
    """With other cells in some years, as in y2020="<5"."""
    return [changes.get(f"y{year}", value) for year, value in zip(YEARS, values, strict=True)]


def workbook(sheets, finish=lambda sheet: None):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True, "strings_to_numbers": True}) as book:
        for name, text in sheets.items():
            sheet = book.add_worksheet(name)
            for row, cells in enumerate(text.split("\n")):
                sheet.write_row(row, 0, cells.split(","))
            finish(sheet)
    return content.getvalue()


def columns(rows):
    return {name: [row[name] for row in rows] for name in rows[0] if name != "year"}


def lists(**roles):
    return {role: list(values) for role, values in roles.items()}


class Reading:
    def __init__(self, result):
        self.years = [row["year"] for row in result.counts]
        self.counts = columns(result.counts) if result.counts else {}
        self.diagnoses = self.counts.get("hiv_diagnoses")
        self.groups = {name: columns(rows)["hiv_diagnoses"] for name, rows in (result.groups or {}).items()}
        self.said = lines(*map(str, result.read_as))
        self.warned = {
            code: lines(*(str(own.message) for own in result.warnings if own.code == code))
            for code in (notice.code for notice in result.warnings)
        }


def lacking(text, *parts):
    return [part for part in parts if part not in text]
