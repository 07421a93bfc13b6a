"""Words as offices write them. Each list is separated by semicolons."""

import math
import re

import pytest

from contagio.intake import places
from contagio.intake.axes import may_be_total, says_yes_and_no
from contagio.intake.dimensions import Family, family_of
from contagio.intake.labels import key, label
from contagio.intake.lexicon import PHRASES, Term
from contagio.intake.meaning import role_of
from contagio.intake.stages import stages_of


def each(texts):
    return [text.strip() for text in texts.split(";")]


WORDS = {
    "HIV": "HIV; VIH; HIV-1; HIV+; VIH positivos; Seropositivos; Human immunodeficiency virus; "
    "Virus de la inmunodeficiencia humana",
    "AIDS": "AIDS; Sida; Acquired immune deficiency syndrome; Síndrome de inmunodeficiencia adquirida",
    "HIV_OR_AIDS": "HIV/AIDS; VIH-sida; HIV including AIDS; VIH con o sin sida; HIVAIDS; AIDS/HIV",
    "WITH_AIDS": "With AIDS; Con sida; Com aids; En fase de sida",
    "NOT_AIDS": "Without AIDS; No sida; Sem aids; Not stage 3; HIV only; Solo VIH; Asymptomatic; Sintomático; Acute; "
    "Portador asintomático",
    "DIAGNOSIS": "Diagnoses; Diagnósticos; Dx; Detected; Neudiagnosen; Presenters; Apresentação; Classifications",
    "INFECTIONS": "Infections; Infecciones; Infecções; Neuinfektionen",
    "AT_DIAGNOSIS": "At diagnosis; At the time of HIV diagnosis; Al momento del diagnóstico; No diagnóstico; "
    "Al ingreso; Baseline; Basal",
    "CONCURRENT": "Within 3 months of diagnosis; En los primeros 90 días; Concurrent; Simultáneo; Debut",
    "LATE": "Late; Tardío; Tardias; Tardif; Spät",
    "ADVANCED": "Advanced; Avanzada; Avançada; Very late; Muy tardío; AHD; Fortgeschritten",
    "CD4": "CD4; CD4+; CD 4",
    "MEASURED": "With a CD4 count; Con dato de CD4; With CD4 available; CD4 measured; CD4 conocido",
    "STAGE": "Stage; Estadio; Estágio; Etapa; Fase; Clasificación",
    "DEATH": "Deaths; Died; Defunciones; Muertes; Fallecidos; Óbitos; Décès; Todesfälle; Decessi",
    "MORTALITY": "Mortality; Mortalidad; Mortalidade",
    "CAUSE": "Due to; Related; Debidas a; Causa básica; Underlying cause",
    "ANY_CAUSE": "All causes; From any cause; Por todas las causas; Qualquer causa",
    "TRACED": "Traced; Contacts; Contatos; Rastreo; Búsqueda activa; Partner notification; Notificación asistida",
    "ARRIVALS": "Arrivals; Inmigrantes; Chegadas; Previously diagnosed abroad; "
    "Con diagnóstico previo en el extranjero; Previous positives",
    "EMIGRATIONS": "Emigrations; Emigraciones",
    "COMPLETENESS": "Completeness; Completitud; Exhaustividad; Completude",
    "POPULATION": "Population; Población; População; Habitantes; Popolazione",
    "TREATED": "On ART; En TAR; Em TARV; Receiving treatment; En tratamiento antirretroviral",
    "SUPPRESSED": "Virally suppressed; Carga viral indetectable; Supressão viral; Suppressed viral load",
    "ABROAD": "Infected abroad; Acquired abroad; Adquirida en el extranjero",
    "MEAN_AGE": "Mean age; Median age at diagnosis; Edad media; Idade média; Promedio de edad",
    "LIVING": "Living; Alive; Prevalence; PLHIV; PVVS; Viviendo; Vivos; Vivant",
    "VITAL_STATUS": "Vital status; Estado vital; Situación actual",
    "OTHER_COUNT": "Years to diagnosis; Non-HIV related; Other causes; IC 95%; Undiagnosed; Sex ratio; Variación; "
    "Tests; Estimated; Incidence; In care; Median; Syphilis; TB; Recientes; Mean; Promedio; Média",
    "VERSION": "Adjusted; Corregidos; Revised; Draft; Borrador; Sospechosos; Descartados",
    "CASES": "Cases; Casos; Fälle; Notifications; Notificações; Meldungen",
    "NUMBER": "N; Nº; Number; Recuento; Quantidade; Value; #; People; Pessoas; Individuals",
    "RATE": "Per 100,000; Por 100.000 habitantes; Por cien mil; Per million; 100k; Incidence rate; Taxa de detecção; "
    "Tasa; Inzidenz",
    "SHARE": "%; Percent; Porcentaje; Proporção; Share; Prozent",
    "CUMULATIVE": "Since the start of the epidemic; Desde el inicio de la epidemia; Ever diagnosed; A la fecha; "
    "Since reporting began; Desde el inicio de la vigilancia; Cumulative; Acumulados; Running total; To date",
    "YEARLY": "New; Nuevos; Novos; Annual; Anuales; Incident",
    "THOUSANDS": "Thousands; Miles; Milhares; 000s; 1000s",
    "TOTAL": "Grand total; Subtotal; Total general; Totais; Overall; Statewide; All ages; Ambos sexos; "
    "Todas las regiones; All categories; Todo el país; Whole country",
    "NATIONAL": "National; Nacional; República",
    "SEX": "Men; Females; Hombres; Mujer; Varones; Masculino; Feminino; Mulheres; Trans; M; F; H",
    "RANGE": "<15; Under 15 years; Menores de 15 años; 65+; 50 y más; Mayores de 60; 15-24; 15 a 24 anos; 14 or less",
    "AGE_GROUP": "Children; Paediatric; Niños; Crianças; Adults; Jóvenes",
    "ROUTE": "Male-to-male sexual contact; Men who have sex with men; Hombres que tienen sexo con hombres; HSH; "
    "Heterosexual; PWID; Injecting drug use; Vertical; Sexual",
    "RACE": "White; Hispanic; Indígena; Parda; Afrodescendiente",
    "SUBGROUP": "General population; Población general; Pregnant women; Gestantes; Migrants; Trabajadoras sexuales; "
    "Donantes",
    "PLACE": "Region; Provincia; UF; County; Municipio; CCAA; Northern; Sur; Nordeste; Centro; Rural",
    "UNSPECIFIED": "No consta; No especificado; NIR; NRR; Sin etapificar; Not staged; All others; Todos los demás; "
    "Unknown; Otros; Ignorado; Not stated; Sin datos; Em branco",
    "OF_WHICH": "Of which; Of whom; De los cuales; Dos quais; Davon; Di cui",
    "DIMENSION": "Population group; Key population; Sex; Género; Grupo de edad; Faixa etária; Ethnicity; Vía; "
    "Nationality; Ubigeo; Desagregación",
    "INDICATOR": "Indicator; Indicador; Measure; Variable; Evento; Agravo; Outcome",
    "REMARK": "Notes; Comentarios; Observaciones; Source; Fuente; Fonte",
    "BY": "By; Por; Según; Segundo; According to",
    "AND": "And; Y; E; Und; &",
    "FILLER": "Programa Nacional de VIH/sida; AIDS Control Programme; Table 3; Cuadro N° 12; Tabela IV; Hoja1; "
    "Unnamed: 3; COVID-19; cells/mm3; 2010-2020; Row Labels; Suma de; En la semana; Por primera vez; "
    "By year of death; Of the; Notificados; Confirmed; =",
    "UNKNOWN": "Zorp; Latest; Mendoza; Casosx",
}


@pytest.mark.parametrize("term", WORDS)
def test_each_phrase_is_read_whole(term):
    assert {text: label(text).terms for text in each(WORDS[term])} == {text: {Term[term]} for text in each(WORDS[term])}


ROLES = {
    "hiv_diagnoses": "HIV; NewHIVCases; HIV infections diagnosed; Infecciones por VIH notificadas; "
    "Reported HIV infections; HIV infections (cases)",
    "aids_diagnoses": "AIDS; Casos de sida; Diagnosed with AIDS; Cases with AIDS; People with AIDS",
    "all_cases": "HIV/AIDS; HIV and AIDS",
    "hiv_without_aids": "HIV (not AIDS); VIH sin sida",
    "late": "Late; Diagnóstico tardío",
    "late_diagnoses": "With AIDS; HIV cases with AIDS; AIDS at diagnosis; With AIDS at diagnosis; "
    "HIV/AIDS at diagnosis; Of which AIDS; Concurrent; Late (AIDS); Late with AIDS; Late (concurrent); "
    "HIV diagnoses in stage AIDS",
    "late_cd4_200": "Advanced disease; Late (CD4 <200); Advanced (CD4 ≤200); AIDS or CD4 <200; With AIDS or CD4 <200",
    "late_cd4_350": "CD4 <350; CD4 ≤350; CD4 menor de 350",
    "cd4_below_200": "CD4 <200; CD4 0-199; CD4 50-200",
    "cd4_200_349": "CD4 200-349; CD4 199-350; 201-350",
    "cd4_350_499": "CD4 350-499; CD4 349-500; 351-500",
    "cd4_500_plus": "CD4 ≥500; CD4 >499; 501+",
    "cd4_measured": "With CD4 count",
    "deaths": "Deaths; Mortality; HIV and AIDS deaths; Deaths due to any cause",
    "aids_deaths": "AIDS deaths; Died with AIDS; HIV-related deaths",
    "virally_suppressed": "Virally suppressed; On ART and virally suppressed",
    "on_treatment": "On ART; People living with HIV on ART",
    "mean_age": "Edad media",
    "completeness": "Completitud",
    "infected_abroad": "Acquired abroad; Immigrants infected abroad",
    "arrivals": "Previously diagnosed",
    "emigrations": "Emigraciones",
    "traced": "Found through contacts",
    "population": "Población",
    "other": "HIV tests; Living with HIV; New HIV infections; CD4; CD4 200-499; CD4 198-349; CD4 200-351; "
    "CD4 348-499; CD4 350-501; CD4 >498; CD4 <202; Died within 12 months; On ART at diagnosis; "
    "Virally suppressed within 6 months; Newly on ART; Newly virally suppressed; AIDS cases in emigrants; "
    "Emigrants on ART; Deaths on ART; Muertes de emigrantes; Deaths among traced contacts; Mean age at death; "
    "Late diagnoses infected abroad; Traced with CD4 <200; Deaths among late diagnoses; Mean age at AIDS",
    "unnamed": "Cases; Total; Population rate",
}


@pytest.mark.parametrize("role", ROLES)
def test_what_a_heading_counts_in_a_table_with_cd4_bands(role):
    found = {text: role_of(label(text).terms, label(text).cd4, has_bands=True) for text in each(ROLES[role])}
    assert found == dict.fromkeys(each(ROLES[role]), role)


@pytest.mark.parametrize(
    ("text", "ages", "cd4"),
    [
        ("15–24", (15, 25), None),
        ("15 to <25", (15, 25), None),
        ("<15", (0, 15), None),
        ("≤14", (0, 15), None),
        ("14 or less", (0, 15), None),
        ("14 o menos", (0, 15), None),
        ("14 or fewer", (0, 15), None),
        ("≥65", (65, math.inf), None),
        ("15-24 25-34", None, None),
        ("CD4 <50", None, (0, 50)),
        ("CD4 15-49", (15, 50), None),
        ("CD4 50-64 años", (50, 65), None),
        *((f"<{edge}", None, (0, edge)) for edge in (199, 200, 201, 349, 350, 351, 499, 500, 501)),
    ],
)
def test_a_range_is_of_ages_or_of_cells(text, ages, cd4):
    assert (label(text).ages, label(text).cd4) == (ages, cd4)


def test_spellings_and_footnote_marks_do_not_change_a_label():
    spellings = each("SAO PAULO; São  Paulo*; SãoPaulo; São Paulo (a); São Paulo²; São Paulo 1/; São Paulo [note 3]")
    assert set(map(key, spellings)) == {"saopaulo"}
    assert [key(text) for text in ("(a)", "A*", "?")] == ["a", "a", "?"]


def test_totals_are_told_from_subtotals():
    totals = each(
        "Total; All; Todos; Ambos; Both sexes; Sum; Soma; Gesamt; Citywide; Ensemble; "
        "Any; Tous; Tutti; Combined; Whole country; Entire state"
    )
    totals += [
        f"Total {place}"
        for place in each("país; country; state; estado; city; ciudad; region; provincia; departamento; area")
    ]
    others = each("Total North; Total men; Total Lima; Country; Allendale")
    assert [text for text in totals + others if may_be_total(text) and label(text).is_total] == totals


def test_the_family_of_a_stratum():
    found = [
        family_of(text)
        for text in each("MSM; Migrants; Women 15-24; 15-24; Adults; White; Lima; Other regions; Other Lima; Unknown")
    ]
    assert found == [
        Family.ROUTE,
        Family.SUBGROUP,
        Family.SEX,
        Family.AGE,
        Family.AGE,
        Family.RACE,
        *[Family.NAME] * 3,
        None,
    ]


@pytest.mark.parametrize("answers", each("Yes No; Y N; Sí No; Sim Não; True False; 1 0"))
def test_a_question_needs_both_answers(answers):
    yes, no = answers.split()
    assert [says_yes_and_no(texts) for texts in ([yes, no], [yes, "?"], [no, "?"])] == [True, False, False]


@pytest.mark.parametrize(
    ("question", "members", "other"),
    [
        (
            places.is_country,
            "United Kingdom; Alemania; Alemanha; Allemagne; Frankreich; Germania; US; USA; UK; EE.UU.; EUA; England; "
            "EU; EU/EEA; UE",
            "Lima",
        ),
        (
            places.is_also_a_region,
            "Georgia; Guatemala; Panamá; México; Luxembourg; Luxemburgo; Granada; Jersey",
            "Peru",
        ),
        (
            places.is_several_countries,
            "EU; UE; EU/EEA; UE/EEE; EU-27; EU-28; Europe; Europa; European Union; Unión Europea; World; Mundo; "
            "Global; Latin America; América Latina; Americas; WHO European Region; LAC; ALC",
            "Peru",
        ),
        (places.is_larger_kind, "state; estado; country; pais; province; provincia; departamento; region", "county"),
        (
            places.is_kind_of_place,
            "region; province; provincia; departamento; depto; state; estado; entidad; uf; county; district; "
            "distrito; municipio; comuna; area; zone; zona; country; pais; borough; regional; provincial; municipal; "
            "department; regiao; canton; city; ciudad; bundesland",
            "north",
        ),
    ],
    ids=["countries", "also regions", "unions", "larger kinds", "kinds"],
)
def test_names_of_places(question, members, other):
    assert list(filter(question, [*each(members), other])) == each(members)


@pytest.mark.parametrize(
    ("texts", "setting", "expected"),
    [
        ("Stage 0; Stage 2; Stage 3; Unknown; Zorp", "", "EEAU-"),
        ("Estadio I; Estadio III; Estadio IV", "", "EEA"),
        ("WHO 3; WHO 4", "", "EA"),
        ("II; III", "coded", "EA"),
        ("2; 3", "coded who", "EE"),
        ("A1; B2; C3; ?", "coded", "EEAU"),
        ("C; 4", "coded", "AA"),
        ("A; C", "", "--"),
        ("A; C", "announced", "EA"),
        ("HIV; With AIDS; Concurrent", "", "-AA"),
        ("HIV; AIDS; Total HIV", "announced", "EA-"),
        ("HIV; Asymptomatic; AIDS", "announced", "-EA"),
        ("HIV; Stage 1; AIDS", "announced", "-EA"),
        ("HIV; Stage 3", "announced", "EA"),
        ("HIV; Asymptomatic; AIDS", "announced coded", "EEA"),
        ("HIV; HIV/AIDS", "announced coded", "EA"),
        ("HIV; HIV/AIDS", "announced", "E-"),
        ("HIV; HIV/AIDS; AIDS", "announced coded", "E-A"),
        ("Acute; HIV/AIDS", "announced coded", "E-"),
    ],
)
def test_stages_are_aids_earlier_unknown_or_none(texts, setting, expected):
    stages = stages_of(each(texts), **{name: name in setting for name in ("coded", "announced", "who")})
    assert "".join(stage.name[0] if stage else "-" for stage in stages) == expected


def test_no_phrase_has_a_group_that_captures():
    """A term is told by the number of its group, so one more would shift all the later terms."""
    assert [phrase for _term, phrase in PHRASES if re.compile(phrase).groups] == []
