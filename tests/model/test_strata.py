"""Stratified models, against the same ones written out by loops and against closed forms."""

import itertools
import tomllib

import numpy as np
import openpyxl
import pytest
from scipy.integrate import solve_ivp
from support import EXAMPLES, codes

import contagio
from contagio import InputError, Model
from contagio.model.expressions import walk
from contagio.model.model import model_from
from contagio.model.toml_file import toml_text

SIS = """infected = ["I"]
[strata]
risk = ["core", "rest"]
age = ["15-24", "25+"]
[initial]
"S[risk, age]" = [[90, 100], [900, 1000]]
"I[risk, age]" = 5
[parameters]
"partners[risk]" = [12, 1]
"mixing[risk, risk']" = [[0.7, 0.3], [0.2, 0.6]]
cure = 1
[definitions]
"share[risk]" = "sum(age, I[risk, age]) / sum(age, S[risk, age] + I[risk, age])"
"force[risk]" = "0.2 * partners[risk] * sum(risk', mixing[risk, risk'] * share[risk'])"
[flows]
"infection[risk, age]" = "S[risk, age] -> I[risk, age] : force[risk] * S[risk, age]"
"recovery[risk, age]" = "I[risk, age] -> S[risk, age] : cure * I[risk, age]"
"ageing[risk, age]" = "S[risk, age] -> S[risk, age + 1] : 0.1 * S[risk, age]"
"""
MIXING = "[[0.7, 0.3], [0.2, 0.6]]"


@pytest.fixture
def load(tmp_path):
    def loaded(old="", new=""):
        assert old in SIS
        (tmp_path / "m.toml").write_text(SIS.replace(old, new, 1), encoding="utf-8")
        return contagio.load_model(tmp_path / "m.toml")

    return loaded


def with_ageing(risks, ages, random):
    """An SIS model with births, ageing and moves between risks. Returns it, and its arrays."""
    arrays = {
        "start": random.uniform(100, 900, (risks, ages)),
        "mixing": random.uniform(0.1, 1, (risks, risks)),
        "moves": random.uniform(0, 0.1, (risks, risks)),
        "cure": random.uniform(0.2, 1, ages),
        "births": random.uniform(10, 50, risks),
    }
    flows = {
        "birth[r]": "-> S[r, 0] : births[r]",
        "infection[r, a]": "S[r, a] -> I[r, a] : S[r, a] * sum(r', mixing[r, r'] * sum(a', I[r', a']) / N[r'])",
        "recovery[r, a]": "I[r, a] -> S[r, a] : cure[a] * I[r, a]",
    }
    for X in "SI":
        flows[f"older_{X}[r, a]"] = f"{X}[r, a] -> {X}[r, a + 1] : 0.2 * {X}[r, a]"
        flows[f"move_{X}[r, r', a]"] = f"{X}[r, a] -> {X}[r', a] : moves[r, r'] * {X}[r, a]"
        flows[f"death_{X}[r, a]"] = f"{X}[r, a] -> : 0.05 * {X}[r, a]"
    model = Model(
        strata={"r": [f"g{r}" for r in range(risks)], "a": list(range(ages))},
        initial={"S[r, a]": arrays["start"], "I[r, a]": 3},
        parameters={
            "mixing[r, r']": arrays["mixing"],
            "moves[r, r']": arrays["moves"],
            "cure[a]": arrays["cure"],
            "births[r]": arrays["births"],
        },
        definitions={"N[r]": "sum(a, S[r, a] + I[r, a])"},
        flows=flows,
        infected=["I"],
    )
    return model, arrays


def by_hand(start, mixing, moves, cure, births):
    risks, ages = (range(size) for size in start.shape)
    flows = {f"birth_{r}": f"-> S_g{r}_0 : {births[r]}" for r in risks}
    infected = [" + ".join(f"I_g{r}_{a}" for a in ages) for r in risks]
    everyone = [" + ".join(f"S_g{r}_{a} + I_g{r}_{a}" for a in ages) for r in risks]
    for r, a in itertools.product(risks, ages):
        force = " + ".join(f"{mixing[r, q]} * ({infected[q]}) / ({everyone[q]})" for q in risks)
        flows[f"in_{r}_{a}"] = f"S_g{r}_{a} -> I_g{r}_{a} : ({force}) * S_g{r}_{a}"
        flows[f"out_{r}_{a}"] = f"I_g{r}_{a} -> S_g{r}_{a} : {cure[a]} * I_g{r}_{a}"
        for X in "SI":
            routes = [("", 0.05), *((f"{X}_g{q}_{a}", moves[r, q]) for q in risks if q != r)]
            routes += [(f"{X}_g{r}_{a + 1}", 0.2)] if a + 1 in ages else []
            flows |= {f"{X}_{r}_{a}_{to}": f"{X}_g{r}_{a} -> {to} : {rate} * {X}_g{r}_{a}" for to, rate in routes}
    initial = {f"{X}_g{r}_{a}": start[r, a] if X == "S" else 3 for X in "SI" for r in risks for a in ages}
    return Model(initial=initial, flows=flows, infected=[name for name in initial if name[0] == "I"])


def r0_by_matrices(start, mixing, moves, cure, births):
    risks, ages = start.shape
    between = moves.T - np.diag(moves.sum(axis=1))
    older = 0.2 * (np.eye(ages, k=-1) - np.diag(np.arange(ages) < ages - 1))
    demography = np.kron(between, np.eye(ages)) + np.kron(np.eye(risks), older) - 0.05 * np.eye(start.size)
    people = np.linalg.solve(-demography, np.kron(births, np.eye(ages)[0]))
    new = people[:, None] * np.kron(mixing / people.reshape(start.shape).sum(axis=1), np.ones((ages, ages)))
    return np.abs(np.linalg.eigvals(new @ np.linalg.inv(np.diag(np.tile(cure, risks)) - demography))).max()


@pytest.mark.parametrize("seed", range(6))
def test_a_stratified_model_equals_the_same_one_written_out(seed, monkeypatch):
    monkeypatch.setattr("contagio.base.limits.ANALYSED_COMPARTMENTS", 0)  # R0 alone is quick.
    random = np.random.default_rng(seed)
    model, arrays = with_ageing(int(random.integers(2, 4)), int(random.integers(2, 5)), random)
    written = by_hand(**arrays)
    assert model.compartments == written.compartments
    own, other = (contagio.simulate(each, 20).states for each in (model, written))
    np.testing.assert_allclose(list(own.values()), list(other.values()), rtol=1e-8)
    for each in (model, written):
        assert contagio.analyze(each).r0.value == pytest.approx(r0_by_matrices(**arrays), rel=1e-9)


def test_a_large_model_gets_its_r0_and_is_told_that_there_is_no_more():
    model, arrays = with_ageing(4, 26, np.random.default_rng(0))
    found = contagio.analyze(model)
    assert found.r0.value == pytest.approx(r0_by_matrices(**arrays), rel=1e-9)
    assert codes(found) == {"r0_alone"}
    assert "equilibria" not in str(found._document().lead[-1])


def test_the_expanded_model_grows_with_its_flows_and_not_with_their_square():
    def sizes(ages):
        model = with_ageing(3, ages, np.random.default_rng(0))[0]
        return np.array([len(toml_text(model)), len(walk(model._structure.derivatives.values()))])

    assert (sizes(80) < 4.4 * sizes(20)).all()


def test_convert_writes_an_ordinary_model(load, tmp_path):
    contagio.convert(load(), tmp_path / "plain.toml")
    written = tomllib.loads((tmp_path / "plain.toml").read_text())
    assert written.keys() == {"format", "infected", "initial", "parameters", "definitions", "flows"}
    assert written["initial"]["S_rest_15_24"] == 900
    assert written["parameters"]["mixing_rest_core"] == 0.2
    assert [name for name in written["flows"] if "ageing" in name] == ["ageing_core_15_24", "ageing_rest_15_24"]
    contagio.convert(load(), tmp_path / "plain.xml")
    for path in ("plain.toml", "plain.xml"):
        assert contagio.simulate(tmp_path / path, 3).states["I_core_25plus"] == pytest.approx(
            contagio.simulate(load(), 3).states["I_core_25plus"]
        )


def test_a_line_for_some_levels_overrides_one_for_all_in_either_order(load):
    for lines in itertools.permutations(['"I[risk, age]" = 0', '"I[core, age]" = { "25+" = 7, "15-24" = 4 }']):
        start = load('"I[risk, age]" = 5', "\n".join(lines)).initial
        assert {name: value for name, value in start.items() if name[0] == "I" and value} == {
            "I_core_15_24": 4,
            "I_core_25plus": 7,
        }


def test_an_override_does_not_reorder_the_compartments(load):
    assert load('"I[risk, age]" = 5', '"I[rest, 25+]" = 1\n"I[risk, age]" = 5').compartments == load().compartments


def test_levels_can_be_compared_and_a_guard_reaches_the_level_before():
    model = Model(
        strata={"k": ["a", "b", "c"]},
        initial={"X[k]": "1 * (k == a)"},
        equations={"X[k]": "ifelse(k > a, X[k - 1], 0) - (k != c) * X[k]"},
    )
    end = {name: values[-1] for name, values in contagio.simulate(model, 2).states.items()}
    assert end == pytest.approx({"X_a": np.exp(-2), "X_b": 2 * np.exp(-2), "X_c": 1 - 3 * np.exp(-2)})


def test_a_sum_of_comparisons_counts_them(load):
    found = contagio.simulate(load(), 1, outputs={"large": "sum(risk, age, S[risk, age] > 95)", "all": "sum(I)"})
    assert (found.outputs["large"][0], found.outputs["all"][0]) == (3, 20)


@pytest.mark.parametrize(
    ("old", "new", "line", "said"),
    [
        ("cure * I[risk, age]", "cure * I", 17, r"I needs its indices, as in I\[risk, age\]"),
        ("cure * I[risk, age]", "cure * I[risk]", 17, "I needs its indices"),
        ("cure * I[risk, age]", "cure * I[age, risk]", 17, "age stands where risk belongs"),
        ("cure * I[risk, age]", "cure * I[cor, age]", 17, 'not a level of risk. Did you mean "core"'),
        ("cure * I[risk, age]", "cure[risk] * I[risk, age]", 17, '"cure" is not a name with indices'),
        ("cure * I[risk, age]", "cur * I[risk, age]", 17, '"cur" is not defined'),
        ("cure * I[risk, age]", "cure I[risk, age]", 17, "Syntax error"),
        ("cure * I[risk, age]", "age * I[risk, age]", 17, "age is a stratum, and has no value"),
        ("cure * I[risk, age]", "cure * I[risk, age + 1]", 17, r"past the level 25\+"),
        ("I[risk, age] -> S[risk, age]", "I[risk, age] -> R[risk, age]", 17, '"R" is not a name with indices'),
        ("I[risk, age] -> S[risk, age]", "I[risk, age] -> R", 17, '"R" is not a compartment'),
        ("I[risk, age] -> S[risk, age]", "I[risk, age] -> I[risk, age]", 17, "moves nobody"),
        ('"recovery[risk, age]"', '"recovery[risk]"', 17, "Nothing gives the index age a level"),
        ('"recovery[risk, age]"', '"recovery[risk, risk\', age]"', 17, "does not use risk'"),
        ("sum(risk', mixing", "sum(risk, mixing", 14, "risk is already in use"),
        ("sum(age, I[risk, age])", "sum(I[risk, age])", 13, r"Write sum\(I\)"),
        ("sum(age, I[risk, age])", "sum(ages, I[risk, age])", 13, '"ages" is not a stratum'),
        ("[12, 1]", "[12, 1, 3]", 9, "wrong shape.*risk: 2"),
        ("[12, 1]", "[[12, 1], [1, 2]]", 9, "nested deeper"),
        ("[12, 1]", "{ core = 12 }", 9, 'No value is given for "rest"'),
        ("[12, 1]", "[12, true]", 9, "Give a finite number"),
        ("[[90, 100], [900, 1000]]", "[90, 100]", 6, "wrong shape"),
        ('"partners[risk]"', '"partners[rsk]"', 9, '"rsk" is not a stratum'),
        ('"partners[risk]" = [12, 1]', '"partners[core]" = 12', 14, "partners_rest is needed"),
        ('"partners[risk]"', "partners[risk]", 9, "in quotes"),
        ("cure = 1", "partners_core = 1", 11, r'partners_core comes from both "partners\[risk\]"'),
        ("cure = 1", "partners = 1", 11, "partners comes from both"),
        ("cure = 1", "cure = 1\nS_core_25plus = 1", 12, r"already in \[initial\]"),
        ("cure = 1", "age = 1", 11, r"already in \[strata\]"),
        ('"I[risk, age]" = 5', '"I[core, age]" = 5\n"I[risk, 25+]" = 1', 8, "I_core_25plus comes from both"),
        ('"15-24", "25+"', '"15-24", "15 24"', 4, "name of another level"),
        ('["15-24", "25+"]', "2", 4, "List the levels by name"),
        ('["I"]', '["I[hi, age]"]', 1, "not a level of risk"),
        (MIXING, '{ file = "../secret.csv" }', 10, "in the model file's folder"),
    ],
)
def test_an_error_points_at_the_users_own_line(load, old, new, line, said):
    with pytest.raises(InputError, match=said) as error:
        load(old, new)
    assert error.value.place.line == line


def test_too_many_levels_are_refused_before_any_is_written():
    with pytest.raises(InputError, match="Use fewer levels"):
        Model(strata={name: range(1000) for name in "abc"}, initial={"S[a, b, c]": 1}, equations={"S[a, b, c]": "0"})


@pytest.mark.parametrize(
    "text",
    [
        ",core,rest\ncore,0.7,0.3\nrest,0.2,0.6\n",
        "from/to,Rest , CORE\nrest,0.6,0.2\nCore,0.3,0.7\n",
        "\ufeffMezcla\r\n\r\n;rest;core\r\ncore;0,3;0,7\r\nrest;0,6;0,2\r\n\r\nFuente: encuesta\r\n",
        '"core" "rest"\n"core" 0.7 0.3\n"rest" 0.2 0.6\n',
        ",,,\n,,core,rest\n,core,70%,30%\n,rest,20%,60%\n",
    ],
)
def test_a_matrix_is_matched_by_label_and_never_rescaled(load, tmp_path, text):
    (tmp_path / "mixing.csv").write_text(text, encoding="utf-8")
    assert load(MIXING, '{ file = "mixing.csv" }').parameters == pytest.approx(load().parameters)


def test_a_sheet_is_read_either_way_round_and_is_never_overwritten(load, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["notes"])
    for row in ([None, "rest", "core"], ["25+", 1000, 100], ["15–24", 900, 90]):
        (book["Start"] if "Start" in book else book.create_sheet("Start")).append(row)
    book.save(tmp_path / "start.xlsx")
    model = load("[[90, 100], [900, 1000]]", '{ file = "start.xlsx", sheet = "Start" }')
    assert model.initial == load().initial
    assert (tmp_path / "start.xlsx").resolve() in contagio.simulate(model, 1, values={"cure": 2})._inputs
    with pytest.raises(InputError, match="which sheet"):
        load("[[90, 100], [900, 1000]]", '{ file = "start.xlsx" }')


def test_values_for_one_index_come_from_two_columns(load, tmp_path):
    (tmp_path / "partners.csv").write_text("group,partners\nrest,1\ncore,12\n")
    assert load("[12, 1]", '{ file = "partners.csv" }').parameters == load().parameters


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("0.7,0.3\n0.2,0.6\n", "Label the table"),
        (",core,other\ncore,0.7,0.3\nrest,0.2,0.6\n", 'row 1, column C: "other" is not a level'),
        (",core,rest\ncore,0.7,0.3\ncore,0.2,0.6\n", "given twice"),
        (",core,rest\ncore,0.7,0.3\n", 'No value is given for "rest"'),
        (",core,rest\ncore,0.7,\nrest,0.2,0.6\n", "row 2, column C.*not a plain number"),
        (",core,rest\ncore,0.7,0.3,1\nrest,0.2,0.6,0.8\n", "no label"),
        (";core;rest\ncore;1.250;2.500\nrest;1.100;3.000\n", "not a plain number"),
    ],
)
def test_a_matrix_that_could_be_misread_is_refused(load, tmp_path, text, said):
    (tmp_path / "mixing.csv").write_text(text)
    with pytest.raises(InputError, match=said):
        load(MIXING, '{ file = "mixing.csv" }')


def test_a_value_can_be_set_for_one_level_or_all(load):
    changed = load().with_values({"partners_core": 4, "partners": 2, "I[risk, 25+]": 0, "cure": "partners[rest] / 4"})
    assert (changed.parameters["partners_core"], changed.parameters["partners_rest"]) == (4, 2)
    assert [value for name, value in changed.initial.items() if name[0] == "I"] == [5, 0, 5, 0]
    assert contagio.simulate(changed, 1, outputs={"c": "cure"}).outputs["c"][0] == 0.5
    with pytest.raises(InputError, match="Name one, such as partners_core"):
        contagio.simulate_many(load(), [0, 1], {"partners": [1, 2]})


def test_reports_add_up_the_levels(load):
    found = contagio.simulate(load(), 5, every=5)
    end = {name: values[-1] for name, values in found.states.items()}
    table = found.to_frame("by_stratum").set_index(["stratum name", "level name", "model time"])
    assert table.loc[("age", "25+", 5), "I"] == pytest.approx(end["I_core_25plus"] + end["I_rest_25plus"])
    assert table.loc[("risk", "core", 0)].tolist() == [190, 10]
    assert table.loc[("", "", 5)].sum() == pytest.approx(2110)
    document = found._document()
    assert [str(section.title) for section in document.sections] == ["Over time", "By risk", "By age"]
    assert f"I = {sum(value for name, value in end.items() if name[0] == 'I'):.6g}" in str(document.lead[0])


def test_a_scenario_addresses_one_level_or_all_even_in_a_saved_model(load, tmp_path):
    def new_infections(partners):
        def rates(_time, state):
            infected = state[:2]
            new = 0.2 * partners * (np.array([[0.7, 0.3], [0.2, 0.6]]) @ (infected / [200, 1910]))
            new *= [200, 1910] - infected
            return [*(new - infected), *new]

        return solve_ivp(rates, (0, 5), [10, 10, 0, 0], rtol=1e-11, atol=1e-11).y[2:, -1]

    (tmp_path / "saved.toml").write_text(toml_text(load()))
    scenarios = [
        {"name": name, "changes": [{"parameter": name, "times": 0.5}]} for name in ("partners", "partners[core]")
    ]
    found = contagio.compare(tmp_path / "saved.toml", {"scenario": scenarios}, 5)
    for name, partners in (("partners", [6, 0.5]), ("partners[core]", [6, 1])):
        averted = new_infections(np.array([12, 1])) - new_infections(np.array(partners))
        by_risk = [own.infections_averted.value for own in found.scenarios[name].by_level if own.stratum == "risk"]
        assert by_risk == pytest.approx(averted, rel=1e-7)
    assert str(found._document().sections[1].blocks[0].rows[0][3]) == f"{averted[0]:.3g}"


def test_in_the_worked_example_both_sexes_count_the_same_partnerships():
    model = contagio.load_model(EXAMPLES / "models" / "hiv_by_sex_and_risk.toml")
    # If every partner were infectious, a sex's exposures would be its partnerships.
    definitions = model._entries["definitions"]
    always = {name: "1" if name.startswith("infectious") else text for name, text in definitions.items()}
    counting = model_from(model._entries | {"definitions": always}, model._source)
    outputs = {sex: f"sum(risk, exposure[{sex}, risk])" for sex in ("women", "men")}
    found = contagio.simulate(counting, 10, outputs=outputs).outputs
    assert found["women"] == pytest.approx(found["men"])
    assert 147_500 < found["women"][0] < 166_400  # Between what women seek and what men do.
