"""Known counts, written at random in the layouts, languages and spellings of health offices."""

import csv
import io
import itertools
import random
from dataclasses import dataclass

import numpy as np
import xlsxwriter

WORDS = {
    "en": {
        "year": ["Year", "Year of diagnosis", "Diagnosis year", "YEAR"],
        "hiv_diagnoses": ["HIV diagnoses", "New HIV diagnoses", "Newly diagnosed HIV infections", "HIV cases"],
        "late_diagnoses": ["AIDS at diagnosis", "Concurrent HIV/AIDS diagnoses", "Stage 3 (AIDS) at HIV diagnosis"],
        "late_cd4_350": ["Late diagnoses (CD4 <350)", "CD4 < 350 at diagnosis"],
        "aids_diagnoses": ["AIDS diagnoses", "New AIDS cases"],
        "deaths": ["Deaths", "Deaths (all causes)"],
        "other": ["HIV tests", "People living with HIV", "Syphilis cases"],
        "total": ["Total", "All", "Overall"],
        "number": ["No.", "n", "Cases", "Number"],
        "rate": ["Rate", "Rate per 100,000"],
        "indicator": ["Indicator", "Measure"],
        "value": ["Value", "Count", "Cases"],
        "title": ["Table 3. HIV surveillance, {first}-{last}", "HIV in Freedonia, by year of diagnosis"],
        "cumulative": ["Cumulative cases since {first}"],
        "note": ["Source: Ministry of Health, 2025", "Note: data are subject to change."],
        "strata": {
            "Sex": ["Male", "Female"],
            "Age group": ["<15", "15-24", "25-49", "50+"],
            "Region": ["Northshire", "Lakes", "Capital", "Far Coast", "Uplands"],
            "Transmission": ["MSM", "Heterosexual contact", "Injecting drug use", "Unknown"],
        },
        "country": "Freedonia",
    },
    "es": {
        "year": ["Año", "Año de diagnóstico", "AÑO", "Año dx"],
        "hiv_diagnoses": ["Diagnósticos de VIH", "Nuevos diagnósticos de VIH", "Casos de VIH", "Casos nuevos VIH"],
        "late_diagnoses": ["Sida al diagnóstico", "Con sida al diagnóstico", "Estadio sida al dx"],
        "late_cd4_350": ["Diagnóstico tardío (CD4<350)", "CD4 menor de 350"],
        "aids_diagnoses": ["Casos de sida", "Diagnósticos de SIDA"],
        "deaths": ["Defunciones", "Fallecidos"],
        "other": ["Pruebas realizadas", "Personas que viven con VIH", "Casos de sífilis"],
        "total": ["Total", "Todos", "Total general"],
        "number": ["N°", "Casos", "Número"],
        "rate": ["Tasa", "Tasa por 100.000 hab."],
        "indicator": ["Indicador", "Variable"],
        "value": ["Valor", "Casos", "Cantidad"],
        "title": ["Cuadro 2. Vigilancia del VIH, {first}-{last}", "Situación del VIH según año de diagnóstico"],
        "cumulative": ["Casos acumulados desde {first}"],
        "note": ["Fuente: Ministerio de Salud, 2025", "Nota: datos sujetos a revisión."],
        "strata": {
            "Sexo": ["Hombres", "Mujeres"],
            "Grupo de edad": ["0 a 14", "15 a 24", "25 a 49", "50 y más"],
            "Departamento": ["Petén", "La Paz", "San José", "Quiché", "El Oro"],
            "Vía de transmisión": ["Sexual", "Vertical", "Parenteral", "Desconocida"],
        },
        "country": "República de Valverde",
    },
    "pt": {
        "year": ["Ano", "Ano de diagnóstico"],
        "hiv_diagnoses": ["Novos casos de HIV", "Diagnósticos de HIV"],
        "late_diagnoses": ["Aids no diagnóstico", "Com aids ao diagnóstico"],
        "late_cd4_350": ["Diagnóstico tardio (CD4 < 350)"],
        "aids_diagnoses": ["Casos de aids"],
        "deaths": ["Óbitos"],
        "other": ["Testes", "Casos de sífilis"],
        "total": ["Total", "Todos"],
        "number": ["N", "Casos"],
        "rate": ["Taxa", "Taxa de detecção"],
        "indicator": ["Indicador"],
        "value": ["Valor", "Quantidade"],
        "title": ["Tabela 1 - Vigilância do HIV, {first} a {last}"],
        "cumulative": ["Casos acumulados desde {first}"],
        "note": ["Fonte: Ministério da Saúde"],
        "strata": {
            "Sexo": ["Masculino", "Feminino"],
            "Faixa etária": ["0 a 14 anos", "15 a 29 anos", "30 anos ou mais"],
            "UF": ["Bahia", "Goiás", "Pará", "São Paulo"],
        },
        "country": "Brasil",
    },
}
SHARES = {"late_diagnoses": 0.2, "late_cd4_350": 0.45, "aids_diagnoses": 0.3, "deaths": 0.1}


@dataclass
class Case:
    name: str
    content: bytes
    years: list
    counts: dict


def random_case(seed):
    pick, draw = random.Random(seed), np.random.default_rng(seed)
    language = pick.choice(list(WORDS))
    words = {key: pick.choice(own) if isinstance(own, list) else own for key, own in WORDS[language].items()}
    first = pick.randrange(1985, 2016)
    years = list(range(first, first + pick.randrange(5, 11)))
    roles = ["hiv_diagnoses", *pick.sample(list(SHARES), pick.randrange(1, 4))]
    strata = dict(pick.sample(list(words["strata"].items()), pick.choice([0, 1, 1, 2])))
    shape = [len(years), *map(len, strata.values())]
    means = pick.choice([15, 120, 900, 2000]) * draw.uniform(0.3, 1.2, shape[1:]) * np.ones(shape)
    diagnoses = draw.poisson(means * (1 + pick.uniform(-0.05, 0.2)) ** np.indices(shape)[0])
    cube = {role: draw.binomial(diagnoses, SHARES.get(role, 1)) for role in [*roles]}
    counts = {role: values.reshape(len(years), -1).sum(axis=1).tolist() for role, values in cube.items()}
    title = words["title"] if pick.random() < 0.6 else None
    if pick.random() < 0.1:
        cube, title = {role: values.cumsum(axis=0) for role, values in cube.items()}, words["cumulative"]
    if pick.random() < 0.3:
        cube["other"] = 9 * diagnoses
    axes = {"year": [(year, index) for index, year in enumerate(years)][:: pick.choice([1, 1, -1])]}
    axes["role"] = [(words[role], role) for role in pick.sample(list(cube), len(cube))]
    for name, labels in strata.items():
        total = pick.choice([None, words["total"], words["country"] if labels[1][0] in "LG" else words["total"]])
        axes[name] = [(text, index) for index, text in enumerate(labels)]
        if total:
            axes[name].insert(pick.choice([0, len(labels)]), (total, slice(None)))
    rows = _table(pick, words, axes, lambda at: cube[at["role"]][at["year"], *(at[name] for name in strata)].sum())
    lines = [[title.format(first=first, last=years[-1])], *[[]] * pick.randrange(2)] if title else []
    rows = [*lines, *rows, *([[], [words["note"]]] if pick.random() < 0.5 else [])]
    name, content = _workbook(pick, rows) if pick.random() < 0.3 else _text(pick, rows, language)
    return Case(name, content, years, counts)


def _table(pick, words, axes, count):
    names = pick.sample(list(axes), len(axes))
    cut = pick.randrange(min(2, len(names) - 1) + 1)
    across, down = names[:cut], names[cut:]
    units = [words["number"], words["rate"]] if across and pick.random() < 0.25 else [None]
    columns = list(itertools.product(*(axes[name] for name in across), [(unit, unit) for unit in units]))
    stubs = [{"year": words["year"], "role": words["indicator"]}.get(name, name) for name in down]
    levels = [[column[level][0] for column in columns] for level in range(len(across) + (len(units) > 1))]
    levels = levels or [[words["value"]]]
    if pick.random() < 0.7:
        levels = [*(_first_of_each_run(level) for level in levels[:-1]), levels[-1]]
    at_top = pick.random() < 0.5
    rows = [
        [*(stubs if index == (0 if at_top else len(levels) - 1) else [None] * len(stubs)), *level]
        for index, level in enumerate(levels)
    ]
    body = []
    for labels in itertools.product(*(axes[name] for name in down)):
        cells = []
        for *heads, (unit, _unit) in columns:
            value = int(count({name: own[1] for name, own in zip((*down, *across), (*labels, *heads), strict=True)}))
            cells.append(round(value / 37.3, 1) if unit == words["rate"] else Count(value))
        body.append([*(text for text, _at in labels), *cells])
    style = pick.random()
    if len(down) > 1 and style < 0.25:
        for row, text in zip(body, _first_of_each_run([row[0] for row in body]), strict=True):
            row[0] = text
    elif len(down) > 1 and style < 0.4:
        runs = itertools.groupby(body, key=lambda row: row[0])
        body = [line for text, run in runs for line in ([text], *(row[1:] for row in run))]
        rows = [row[1:] for row in rows]
    return [*rows, *body]


class Count(int):
    pass


def _first_of_each_run(texts):
    return [text if index == 0 or text != texts[index - 1] else None for index, text in enumerate(texts)]


def _text(pick, rows, language):
    separator = pick.choice([",", ";", "\t"])
    decimal = "." if separator == "," or (language == "en" and separator == "\t") else ","
    thousands = pick.choice(["", "", " ", {",": ".", ".": ","}[decimal]])

    def spelled(cell):
        if isinstance(cell, Count):
            return f"{cell:,}".replace(",", thousands)
        return str(cell).replace(".", decimal) if isinstance(cell, float) else cell

    width, text = max(map(len, rows)) * pick.randrange(2), io.StringIO()
    writer = csv.writer(text, delimiter=separator, lineterminator=pick.choice(["\n", "\r\n"]))
    writer.writerows([*map(spelled, row), *[None] * (width - len(row))] for row in rows)
    return "data.csv", text.getvalue().encode(pick.choice(["utf-8", "utf-8-sig", "cp1252", "utf-16"]))


def _workbook(pick, rows):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        sheet, top, left = book.add_worksheet(), pick.randrange(3), pick.randrange(2)
        for index, row in enumerate(rows):
            sheet.write_row(top + index, left, row)
    return "data.xlsx", content.getvalue()
