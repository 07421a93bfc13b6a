"""PEtab problems, against closed forms, SciPy and the petab library's own likelihood."""

import json

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.integrate import solve_ivp

import contagio
from contagio.inference.petab.problem import read_problem

pytestmark = pytest.mark.filterwarnings("ignore:::petab")

SBML = """<?xml version="1.0" encoding="UTF-8"?>
<sbml xmlns="http://www.sbml.org/sbml/level3/version2/core" level="3" version="2"><model id="decay">
<listOfCompartments><compartment id="town" size="2" constant="true"/></listOfCompartments>
<listOfSpecies><species id="I" compartment="town" initialConcentration="100" hasOnlySubstanceUnits="false"
  boundaryCondition="false" constant="false"/></listOfSpecies>
<listOfParameters><parameter id="k" value="0.5" constant="false"/></listOfParameters>
<listOfReactions><reaction id="cure" reversible="false">
<listOfReactants><speciesReference species="I" stoichiometry="1" constant="true"/></listOfReactants>
<kineticLaw><math xmlns="http://www.w3.org/1998/Math/MathML">
<apply><times/><ci>town</ci><ci>k</ci><ci>I</ci></apply></math></kineticLaw></reaction></listOfReactions>
</model></sbml>"""
DOUBLED_AT_2 = """<listOfEvents><event id="more" useValuesFromTriggerTime="true">
<trigger initialValue="false" persistent="true"><math xmlns="http://www.w3.org/1998/Math/MathML"><apply><geq/>
<csymbol encoding="text" definitionURL="http://www.sbml.org/sbml/symbols/time">t</csymbol><cn>2</cn></apply></math>
</trigger><listOfEventAssignments><eventAssignment variable="k"><math xmlns="http://www.w3.org/1998/Math/MathML">
<apply><times/><cn>2</cn><ci>k</ci></apply></math></eventAssignment></listOfEventAssignments></event></listOfEvents>"""
YAML = """format_version: 1
parameter_file: parameters.tsv
problems:
- sbml_files: [model.xml]
  condition_files: [conditions.tsv]
  observable_files: [observables.tsv]
  measurement_files: [measurements.tsv]
"""
HEADINGS = {
    "parameters": "parameterId|parameterScale|lowerBound|upperBound|nominalValue|estimate"
    "|objectivePriorType|objectivePriorParameters",
    "observables": "observableId|observableFormula|noiseFormula|observableTransformation|noiseDistribution",
    "measurements": "observableId|simulationConditionId|time|measurement|observableParameters|noiseParameters"
    "|preequilibrationConditionId",
}
TIMES = np.arange(12) / 2
SEEN = 100 * np.exp(-0.3 * TIMES) * np.exp(np.random.default_rng(1).normal(0, 0.1, len(TIMES)))
RATE = "k|log10|0.01|5|0.4|1"


def measured(extra=lambda index: "", observable="seen", condition="c"):
    return [f"{observable}|{condition}|{t}|{y}|{extra(i)}" for i, (t, y) in enumerate(zip(TIMES, SEEN, strict=True))]


def problem(folder, *, sbml=SBML, yaml=YAML, conditions=("conditionId", "c"), **tables):
    tables = {"parameters": [RATE], "observables": ["seen|I|5"], "measurements": measured()} | tables
    for name, rows in tables.items():
        (folder / f"{name}.tsv").write_text(
            "\n".join([HEADINGS[name], *rows]).replace("|", "\t").replace(" or ", " || ")
        )
    (folder / "conditions.tsv").write_text("\n".join(conditions).replace("|", "\t"))
    (folder / "model.xml").write_text(sbml)
    (folder / "problem.yaml").write_text(yaml)
    return folder / "problem.yaml"


def fitted(path, **options):
    return contagio.fit(path, **{"bootstrap": 0, "workers": 1} | options)


def decay(k):
    return 100 * np.exp(-k * TIMES)


def most_likely(log_likelihood, start):
    options = {"xatol": 1e-9, "fatol": 1e-12, "maxiter": 10_000}
    found = optimize.minimize(
        lambda x: -log_likelihood(*np.exp(x)), np.log(start), method="Nelder-Mead", options=options
    )
    return np.exp(found.x), -found.fun


NOISES = {
    "estimated": ("sd", "lin", lambda k, sd: stats.norm.logpdf(SEEN, decay(k), sd)),
    "relative": ("sd * seen", "lin", lambda k, sd: stats.norm.logpdf(SEEN, decay(k), sd * decay(k))),
    "mixed": (
        "sqrt(1 + (sd*I)**2)",
        "lin",
        lambda k, sd: stats.norm.logpdf(SEEN, decay(k), np.hypot(1, sd * decay(k))),
    ),
    "log": ("sd", "log", lambda k, sd: stats.lognorm.logpdf(SEEN, sd, scale=decay(k))),
    "log10": ("sd", "log10", lambda k, sd: stats.lognorm.logpdf(SEEN, sd * np.log(10), scale=decay(k))),
}


@pytest.mark.parametrize("kind", NOISES)
def test_an_estimated_deviation_reaches_the_optimum_and_limits_of_a_plain_search(tmp_path, kind):
    noise, scale, densities = NOISES[kind]
    parameters = [RATE, "sd|log|0.001|100|1|1"]
    found = fitted(problem(tmp_path, parameters=parameters, observables=[f"seen|I|{noise}|{scale}"]))
    best, height = most_likely(lambda *values: densities(*values).sum(), [0.3, 0.5])
    assert [own.value for own in found.parameters.values()] == pytest.approx(best, rel=1e-4)
    assert found.log_likelihood == pytest.approx(height, abs=1e-6)
    assert found.aic == pytest.approx(4 - 2 * height, abs=1e-5)
    assert found.nominal_log_likelihood == pytest.approx(densities(0.4, 1).sum(), rel=1e-7)
    at_limits = [
        most_likely(lambda sd: densities(found.parameters["k"].high, sd).sum(), [0.5])[1],
        most_likely(lambda k: densities(k, found.parameters["sd"].low).sum(), [0.3])[1],
    ]
    assert at_limits == pytest.approx([height - stats.chi2.ppf(0.95, 1) / 2] * 2, abs=5e-3)
    assert found.series["seen"].expected == pytest.approx(decay(best[0]), rel=1e-3)


def test_the_bootstrap_and_the_band_follow_a_deviation_that_varies(tmp_path):
    found = fitted(problem(tmp_path, observables=["seen|I|0.1 * I"]), bootstrap=100)
    k, series = found.parameters["k"], found.series["seen"]
    assert found.bootstrap["k"].high - found.bootstrap["k"].low == pytest.approx(k.high - k.low, rel=0.3)
    widths = np.hypot(2 * 1.96 * 0.1, TIMES * (k.high - k.low))
    assert (series.high - series.low) / series.expected == pytest.approx(widths, rel=0.1)


def test_conditions_set_parameters_concentrations_sizes_and_names_outside_the_model(tmp_path):
    conditions = [
        "conditionId|conditionName|k|I|town|gain",
        "a|First|ka||5|2",
        "b|Second|NaN|start||ka",
        "c|Unused|1|1|1|1",
    ]
    path = problem(
        tmp_path,
        conditions=conditions,
        parameters=["ka|lin|0|5|0.2|1", "start|log|1|1000|40|1"],
        observables=["seen|gain * I * town|3"],
        measurements=[*measured(condition="a"), *measured(condition="b")],
    )

    def log_likelihood(ka, start):
        means = [2 * 5 * decay(ka), ka * 2 * start / 100 * decay(0.5)]
        return stats.norm.logpdf(SEEN, means, 3).sum()

    found = fitted(path)
    assert found.nominal_log_likelihood == pytest.approx(log_likelihood(0.2, 40), rel=1e-7)
    assert found.log_likelihood == pytest.approx(log_likelihood(*(own.value for own in found.parameters.values())))
    assert list(found.series) == ["seen (a)", "seen (b)"]
    assert found.model.initial == pytest.approx({"I_a": 500, "I_b": 2 * found.parameters["start"].value})


def test_rows_fill_placeholders_with_numbers_and_parameters_as_the_petab_library_does(tmp_path):
    import petab.v1 as petab

    rows = measured(lambda i: f"{'gain' if i % 2 else 1 + i / 10};{i}|{'sd' if i > 7 else 1 + i}")
    path = problem(
        tmp_path,
        parameters=[RATE, "gain|lin|0.1|5|1.1|1", "sd|lin|0.1|50|2|0"],
        observables=[
            "seen|observableParameter1_seen * I + observableParameter2_seen|noiseParameter1_seen|lin|normal",
            "other|I|0.2|log10|normal",
        ],
        measurements=[*rows[::-1], *measured(observable="other")],
    )
    theirs = petab.Problem.from_yaml(path)
    means = [(1.1 if i % 2 else 1 + i / 10) * mean + i for i, mean in enumerate(decay(0.4))]
    simulated = theirs.measurement_df.rename(columns={"measurement": "simulation"})
    simulated["simulation"] = [*means[::-1], *decay(0.4)]
    expected = petab.calculate_llh(theirs.measurement_df, simulated, theirs.observable_df, theirs.parameter_df)
    found = fitted(path)
    assert (found.nominal_log_likelihood, found.family) == (pytest.approx(expected, rel=1e-7), "mixed")
    assert sum(len(series.time) for series in found.series.values()) == 24


# A rate with no real value once k * time passes 1.
FADING = SBML.replace(
    "<ci>k</ci>",
    '<apply><root/><apply><minus/><cn>1</cn><apply><times/><ci>k</ci><csymbol encoding="text" '
    'definitionURL="http://www.sbml.org/sbml/symbols/time">t</csymbol></apply></apply></apply>',
)


def faded(k, time):
    return 100 * np.exp(-2 / (3 * k) * (1 - (1 - k * time) ** 1.5))


def test_a_condition_need_not_be_solvable_after_its_own_last_time(tmp_path):
    rows = [f"seen|long|10|{faded(0.05, 10)}", *(f"seen|short|{t}|{faded(0.3, t)}" for t in (0.5, 1, 1.5))]
    conditions = ["conditionId|k", "long|0.05", "short|quick"]
    tables = {"parameters": ["quick|lin|0.01|0.6|0.05|1"], "observables": ["seen|I|0.5"], "measurements": rows}
    quick = fitted(problem(tmp_path, sbml=FADING, conditions=conditions, **tables)).parameters["quick"]
    assert (quick.value, quick.identifiable) == (pytest.approx(0.3, rel=1e-4), True)


def test_a_limit_that_cannot_be_reached_for_want_of_a_solution_says_so(tmp_path):
    tables = {"parameters": ["k|lin|0.01|0.9|0.1|1"], "observables": ["seen|I|2"]}
    found = fitted(problem(tmp_path, sbml=FADING, measurements=[f"seen|c|2|{faded(0.48, 2)}"], **tables))
    assert (found.parameters["k"].high, [notice.code for notice in found.warnings]) == (None, ["failed_runs"])


@pytest.mark.parametrize(("kind", "logarithm"), [("laplace", lambda x: x), ("logLaplace", np.log)])
def test_a_laplace_prior_keeps_its_slope_far_from_its_centre(tmp_path, kind, logarithm):
    prior = read_problem(problem(tmp_path, parameters=[f"k|lin|0.01|5|0.4|1|{kind}|0.1;0.001"])).priors["k"]
    fall = -np.diff(prior.log_density(np.array([4.0, 5.0])))
    assert fall == pytest.approx(1000 * (logarithm(5) - logarithm(4)), rel=2e-3)


def test_the_date_of_a_change_in_reporting_lies_between_two_measurements(tmp_path):
    rows = [f"seen|c|{t}|{mean * (0.4 if t < 2.2 else 1)}" for t, mean in zip(TIMES, decay(0.3), strict=True)]
    parameters = [RATE, "change|lin|0.1|400|300|1", "share|lin|0.01|1|0.9|1"]
    observables = ["seen|piecewise(share, time < change, 1) * I|1"]
    found = fitted(problem(tmp_path, parameters=parameters, observables=observables, measurements=rows))
    change = found.parameters["change"]
    assert (change.low, change.high, found.parameters["share"].value) == pytest.approx((2, 2.5, 0.4), abs=1e-3)
    assert (change.identifiable, found.warnings) == (True, ())


def test_each_condition_can_have_its_own_time_for_events_that_follow_one_another(tmp_path):
    later = DOUBLED_AT_2.replace("<cn>2</cn></apply>", "<ci>begins</ci></apply>").replace('"more"', '"again"')
    events = (DOUBLED_AT_2 + later).replace("</listOfEvents><listOfEvents>", "")
    sbml = SBML.replace("</model>", events + "</model>")
    sbml = sbml.replace("</listOfP", '<parameter id="begins" value="1" constant="true"/></listOfP')
    expected = decay(0.4) * np.exp(-0.4 * np.maximum(TIMES - 2, 0) - 0.8 * np.maximum(TIMES - 3, 0))
    for name, conditions in (("own", ["conditionId|begins", "c|own"]), ("begins", ["conditionId", "c"])):
        parameters = ["k|lin|||0.4|0", f"{name}|lin|||3|0"]
        found = fitted(problem(tmp_path, sbml=sbml, conditions=conditions, parameters=parameters))
        assert found.series["seen"].expected == pytest.approx(expected, rel=1e-6)


def test_a_misspelt_heading_is_not_passed_over(tmp_path):
    path, table = problem(tmp_path), tmp_path / "observables.tsv"
    table.write_text(table.read_text().replace("Transformation", "Transform"))
    with pytest.raises(contagio.InputError, match=r"column D: Did you mean .observableTransformation"):
        fitted(path)


@pytest.mark.parametrize(("rate", "is_too_deep"), [(20, False), (40, True)])
def test_a_log_scale_follows_a_long_decay_or_says_that_it_cannot(tmp_path, rate, is_too_deep):
    rows = [f"seen|c|{t}|{mean}" for t, mean in zip(TIMES, decay(rate), strict=True)]
    tables = {"parameters": [f"k|lin|||{rate}|0", "gain|log|0.1|10|2|1"], "observables": ["seen|gain * I|0.1|log"]}
    found = fitted(problem(tmp_path, measurements=rows, **tables))
    if is_too_deep:
        assert "failed_runs" in {notice.code for notice in found.warnings}
    else:
        assert (found.parameters["gain"].value, found.warnings) == (pytest.approx(1, rel=1e-4), ())


@pytest.mark.parametrize("seed", range(3))
def test_the_limits_of_a_phase_hold_every_turn_in_its_range(tmp_path, seed):
    seen = decay(0.3) * (1 + 0.3 * np.cos(2 * np.pi * (TIMES - 2.2) / 3))
    observables = [f"seen|I * (1 + 0.3 * cos({2 * np.pi / 3} * (time - phase)))|1"]
    rows = [f"seen|c|{t}|{y}" for t, y in zip(TIMES, seen, strict=True)]
    path = problem(tmp_path, parameters=[RATE, "phase|lin|0|18|1|1"], observables=observables, measurements=rows)
    phase = fitted(path, seed=seed).parameters["phase"]
    assert (phase.low, phase.high) == pytest.approx((2.2, 17.2), abs=0.05)


def test_an_event_changes_a_parameter_from_its_estimated_value(tmp_path):
    found = fitted(problem(tmp_path, sbml=SBML.replace("</model>", DOUBLED_AT_2 + "</model>")))
    (best,), height = most_likely(
        lambda k: stats.norm.logpdf(SEEN, decay(k) * np.exp(-k * np.maximum(TIMES - 2, 0)), 5).sum(), [0.3]
    )
    assert (found.parameters["k"].value, found.log_likelihood) == pytest.approx((best, height), rel=1e-5)


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("-I^2 / 4 / 5 - (1 - time) - 2", -(decay(0.4) ** 2) / 20 + TIMES - 3),
        ("log(I, 2) + log10(I) + ln(I) + log(I)", np.log2(decay(0.4)) + np.log10(decay(0.4)) + 2 * np.log(decay(0.4))),
        ("piecewise(I, time > 1 && !(time > 3), 7, time < 0.5 or time > 5, 1e-1)",
         np.select([(TIMES > 1) & (TIMES <= 3), (TIMES < 0.5) | (TIMES > 5)], [decay(0.4), 7], 0.1)),
        ("max(I, 50) + abs(2 - time) + sech(time)", np.maximum(decay(0.4), 50) + abs(2 - TIMES) + 1 / np.cosh(TIMES)),
        ("cure", 2 * 0.4 * decay(0.4)),
    ],
)  # fmt: skip
def test_formulas_mean_what_petab_says_in_a_problem_with_no_unknowns(tmp_path, formula, expected):
    found = fitted(problem(tmp_path, parameters=["k|lin|||0.4|0"], observables=[f"seen|{formula}|5"]), bootstrap=200)
    assert found.series["seen"].expected == pytest.approx(expected, rel=1e-7)
    assert found.log_likelihood == pytest.approx(stats.norm.logpdf(SEEN, expected, 5).sum(), rel=1e-7)
    assert not found.parameters


@pytest.mark.parametrize("scale", ["lin", "log", "log10"])
@pytest.mark.parametrize(
    "written",
    ["|", "uniform|0.2;9", "parameterScaleUniform|-0.5;0.3"]
    + [f"{kind}|0.3;0.4" for kind in ("normal", "laplace", "logNormal", "logLaplace")]
    + [f"parameterScale{shape}|-0.3;0.4" for shape in ("Normal", "Laplace")],
)
def test_each_prior_has_the_density_that_the_petab_library_gives_it(tmp_path, scale, written):
    import petab.v1 as petab
    from petab.v1.priors import Prior

    path = problem(tmp_path, parameters=[f"k|{scale}|0.01|5|0.4|1|{written}"])
    theirs = Prior.from_par_dict(petab.get_parameter_df(tmp_path / "parameters.tsv").iloc[0], "objective")
    ours = read_problem(path).priors["k"]
    values = np.linspace(ours.low, ours.high, 7)[1:-1]
    assert np.exp(ours.log_density(values)) == pytest.approx(theirs.pdf(values), rel=1e-6)


@pytest.mark.long
def test_a_problem_with_priors_gets_its_posterior_unasked(tmp_path):
    parameters = ["k|lin|||0.4|0", "mean|lin|-500|500|1|1|normal|30;2"]
    found = fitted(problem(tmp_path, parameters=parameters, observables=["seen|mean|10"]))
    precision = 1 / 2**2 + len(SEEN) / 10**2
    centre, own = (30 / 2**2 + SEEN.sum() / 10**2) / precision, found.posterior["mean"]
    assert (own.low, own.value, own.high) == pytest.approx(
        centre + np.array([-1.96, 0, 1.96]) / precision**0.5, abs=0.2
    )
    assert found.parameters["mean"].value == pytest.approx(SEEN.mean())


def test_tables_saved_by_a_spanish_spreadsheet_give_the_same_fit(tmp_path):
    path = problem(tmp_path)
    clean = fitted(path).to_dict()
    for table in (tmp_path / name for name in ("measurements.tsv", "parameters.tsv")):
        text = table.read_text().replace(".", ",").replace("observableId", "ObservableID")
        table.write_text(text + "\n\t\t\n", encoding="utf-16", newline="\r\n")
    assert fitted(path).to_dict() == clean


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"measurements": ["seen|c|1|5|||c"]}, "row 2, column G: This PEtab problem uses preequilibration"),
        ({"measurements": ["seen|c|inf|5"]}, "steady state"),
        ({"measurements": ["seen|c|-1|5"]}, "a time before 0"),
        ({"measurements": ["seen|d|1|5"]}, "row 2, column B: The name “d” is not defined"),
        ({"measurements": ["seen|c|1|1,234"]}, "with a decimal point"),
        ({"measurements": ["seen|c|1|5|2"]}, "Placeholders: 0. Values: 1"),
        ({"measurements": ["seen|c|1|5||||9"]}, "under no heading"),
        ({"observables": ["seen|I|1|lin|laplace"]}, "noiseDistribution laplace"),
        ({"observables": ["seen|J|1"]}, "observables.tsv, row 2, column B: The name “J”"),
        ({"observables": ["seen|__import__('os').getcwd()|1"]}, "cannot be read"),
        ({"observables": ["seen|I|0"]}, "no standard deviation above zero"),
        ({"observables": ["seen|I|k * time"]}, "row 2, column F: noiseFormula gives"),
        ({"observables": ["seen|time * I|1|log"]}, "row 2, column D: observableFormula has no"),
        ({"observables": ["seen|9^9^9^9^9|1"]}, "no finite value"),
        ({"parameters": [RATE, RATE]}, "has two rows"),
        ({"parameters": ["k|log10|-2|1|0.4|1"]}, "above zero on a log scale"),
        ({"parameters": ["k|lin|0|inf|0.4|1"]}, "upperBound needs a finite number"),
        ({"parameters": [RATE + "|normal|100;1"]}, "outside its range"),
        ({"parameters": [RATE + "|cauchy|0;1"]}, "objectivePriorType cannot be “cauchy”"),
        ({"parameters": [RATE, "I|lin|0|5|1|1"]}, "I is not a plain parameter"),
        ({"conditions": ["conditionId|k", "c|1"]}, "A condition cannot set “k”"),
        ({"conditions": ["conditionId|I", "c|start"]}, "“start” is not in the parameter table"),
        ({"yaml": YAML.replace("version: 1", "version: 2.0.0")}, "format_version 2.0.0"),
        ({"yaml": YAML.replace("[model.xml]", "[model.xml, other.xml]")}, "several models"),
        ({"yaml": YAML.replace("model.xml", "'https://example.invalid/model.xml'")}, "fetches nothing"),
        ({"yaml": YAML + "extensions: {sciml: {version: '1'}}"}, "uses extensions"),
        ({"yaml": YAML.replace("parameter_file", "parameters")}, "'parameter_file' is a required"),
        ({"yaml": "a: &a [1]\nb: *a"}, "YAML alias"),
        ({"yaml": "a: [\n"}, "problem.yaml, line 2"),
    ],
)
def test_what_is_unsupported_or_wrong_is_refused_by_name_and_place(tmp_path, change, words):
    with pytest.raises(contagio.InputError) as refusal:
        fitted(problem(tmp_path, **change))
    assert words in str(refusal.value).replace('"', "”").replace(" ”", " “")


def test_the_command_takes_the_problem_alone_and_writes_a_model_that_runs(tmp_path, cli):
    path = problem(tmp_path)
    printed = cli("fit", path, "--json", "--bootstrap=0", "--out", tmp_path / "out").out
    k, run = (
        json.loads(printed)["parameters"]["k"]["value"],
        contagio.simulate(tmp_path / "out" / "fitted_model.toml", 1),
    )
    assert run.states["I"][-1] == pytest.approx(200 * np.exp(-k))
    assert "leave out --estimate" in cli("fit", path, "--estimate", "k=0:1").err


def test_a_table_of_data_can_still_come_after_the_flags(tmp_path, cli):
    (tmp_path / "model.xml").write_text(SBML)
    (tmp_path / "data.csv").write_text("day,ill\n1,100\n2,50\n3,25")
    flags = ["--observe", "ill=I", "--estimate", "k=0.1:2", "--time", "day", "--bootstrap=0", "--json"]
    assert json.loads(cli("fit", tmp_path / "model.xml", *flags, tmp_path / "data.csv").out)["parameters"]["k"][
        "value"
    ] == pytest.approx(np.log(2))


@pytest.mark.long
def test_rahman_reaches_its_published_optimum_without_its_nominal_values(data, tmp_path):
    for file in (data / "fits" / "Rahman_MBS2016").iterdir():
        rows = [line.split("\t") for line in file.read_text().splitlines()]
        rows = [row[:4] + row[5:] for row in rows] if file.name.startswith("parameters") else rows
        (tmp_path / file.name).write_text("\n".join(map("\t".join, rows)))
    found = fitted(tmp_path / "Rahman_MBS2016.yaml")
    assert (found.log_likelihood, found.nominal_log_likelihood) == (pytest.approx(-21.1535, abs=5e-5), None)
    assert not any(own.identifiable for own in found.parameters.values())
    assert not {"", *found.parameters} & {formula for own in found.undetermined for formula in own.determined}


@pytest.mark.long
def test_okuonghae_at_its_nominal_values_has_the_likelihood_of_its_equations_written_out(data):
    import pandas as pd

    (path,) = (data / "fits").glob("Okuonghae*/*.yaml")

    def rates(_time, state):
        s, e, a, i, d, r, _all_detected = state
        infections = 0.4236 * (0.5 * a + i) * s / (s + e + a + i + r)
        onset, detected = 0.1923077 * e, 2e-12 * a + 0.0135 * i
        return [
            -infections,
            infections - onset,
            onset / 2 - (2e-12 + 0.13978) * a,
            onset / 2 - (0.0135 + 0.13978 + 0.015) * i,
            detected - (0.06666667 + 0.015) * d,
            0.13978 * (a + i) + 0.06666667 * d,
            detected,
        ]

    table = pd.read_csv(next(path.parent.glob("measurement*")), sep="\t")
    run = solve_ivp(rates, (0, 50), [14367982, 441, 188, 212, 1, 0, 1], dense_output=True, rtol=1e-11, atol=1e-9)
    states = run.sol(table["time"])
    means = np.where(table["observableId"] == "observable_Cumulative", states[6], states[4])
    expected = stats.norm.logpdf(table["measurement"], means, 1).sum()
    assert read_problem(path).nominal_log_likelihood == pytest.approx(expected, rel=1e-7)
