"""Each command's whole report, against its approved text. All the data are simulated, but for Cuba's."""

import shlex

import pandas as pd
import pytest
from report.transcript import check_approved, transcript
from support import EXAMPLES

from contagio.base.messages import language
from contagio.base.options import as_flag, naming_options
from contagio.cli.main import _parsed

SIR = "models/sir.toml"
OUTBREAK = f"{SIR} simulated_outbreak.csv --time day --count cases=infection --estimate beta=0.1:2"
NETWORK = "simulated_links.csv --states simulated_states.csv"
SEASONAL = """infected = ["I"]
initial = { S = 99, I = 1 }
parameters = { beta = 3, gamma = 2 }
[flows]
infection = "S -> I : beta * (1 + cos(2 * pi * t) / 2) * S * I / (S + I)"
recovery = "I -> S : gamma * I"
"""
FITTED = {
    "estimate_country": "estimate simulated_country.csv --population 1e7 --cost tracing_year=5e4 --cost index_case=20",
    "estimate_totals": "estimate cuba.csv",
    "estimate_classic": "estimate cuba.csv --model classic --treatment-from 2001 --free r --forecast 1",
    "estimate_cascade": "estimate {made}/cascade.csv --diagnosed-at-start 2000",
    "estimate_groups": "estimate {made}/groups.csv --by area --forecast 1 --diagnosed-at-start 1500",
    "fit": f"fit {OUTBREAK} --estimate I=0.1:20 --bootstrap 30",
    "sensitivity": f"sensitivity {SIR} --until 30 --unknown beta=0.4:0.8 --unknown gamma=0.1:0.3 --peak top=I "
    "--total new=infection --output left=S --samples 256",
    "control": "control cuba --until 10 --control k2=0.1:0.9 --minimize infection --spend 300*k2^2 --budget 600 "
    "--every 2",
}
COMPUTED = {
    "check": "check simulated_country.csv",
    "check_groups": "check simulated_regions.csv --by region",
    "simulate": f"simulate {SIR} --until 60 --every 10 --output share=I/N",
    "simulate_strata": "simulate models/hiv_by_sex_and_risk.toml --until 10 --every 5",
    "simulate_by_chance": f"simulate {SIR} --until 40 --every 10 --stochastic --runs 200",
    "analyze_sis": "analyze sis --seconds 60",
    "analyze_cuba": "analyze cuba --seconds 60",
    "analyze_sir": f"analyze {SIR} --seconds 60",
    "analyze_seasonal": "analyze {made}/seasonal.toml --seconds 60",
    "analyze_logistic": "analyze logistic --seconds 60",
    "compare": "compare cuba scenarios/screening_or_tracing.toml --until 25",
    "compare_strata": "compare models/hiv_by_sex_and_risk.toml scenarios/prep_or_testing.toml --until 25",
    "network_run": f"network run {NETWORK} --alpha 1/3 --suppress p5@1",
    "network_generated": "network run erdos-renyi:3000:4 --infectious 2% --suppressed 10% --alpha 1/3",
    "network_sweep": f"network sweep {NETWORK}",
    "network_treat": f"network treat {NETWORK} --alpha 1/3 --budget 2",
    "network_cut": f"network treat {NETWORK} --alpha 1/3 --budget 1 --target links",
    "network_chance": f"network chance {NETWORK} --transmission 0.5 --suppression 1 --tracing 30% --runs 200 "
    "--alpha 1/3",
    "screen": "screen --prevalence 0.2% --test 99%,98%,1.5 --test 99%,98%,4",
    "screen_validated": "screen --positives 58/1000 --validated 95/100,960/1000",
    "risk": "risk --exposure receptive-vaginal --acts 100 --prevention 80%,50% --partner-prevalence 5% "
    "--acts-per-year 100 --births 1000 --prophylaxis 90%",
    "risk_observed": "risk --observed 10:10% --observed 2000:23% --acts 100",
    "risk_couples": "risk --couples {made}/couples.csv --acts 100",
}


@pytest.fixture
def report(tmp_path, monkeypatch):
    years = range(2012, 2024)
    diagnoses = [402, 415, 398, 421, 409, 395, 388, 379, 262, 351, 360, 344]
    cascade = {"year": years, "hiv_diagnoses": diagnoses, "late_cd4_350": [round(0.45 * n) for n in diagnoses]}
    cascade |= {"infected_abroad": [n // 4 for n in diagnoses], "mean_age": 41, "deaths": 30, "population": 5e6}
    cascade |= {"on_treatment": range(1900, 5500, 300), "virally_suppressed": range(1600, 5200, 300)}
    pd.DataFrame(cascade).to_csv(tmp_path / "cascade.csv", index=False)
    areas = {
        "Coast": (diagnoses[:8], [80, 85, 77, 82, 79, 75, 78, 72]),
        "Hills": ([4, 3, 6, 2, 5, 3, 4, 2], [1, 0] * 4),
    }
    rows = [(area, *row) for area, counts in areas.items() for row in zip(years, *counts, strict=False)]
    table = pd.DataFrame([*rows, ("Island", 2012, 7, 1)], columns=["area", "year", "hiv_diagnoses", "late_diagnoses"])
    table.to_csv(tmp_path / "groups.csv", index=False)
    (tmp_path / "couples.csv").write_text("contacts,couples,infected\n10,100,9\n100,100,18\n1000,100,25")
    (tmp_path / "seasonal.toml").write_text(SEASONAL)
    monkeypatch.chdir(EXAMPLES)

    def written(line):
        with language("en"), naming_options(as_flag):
            args = _parsed(shlex.split(line.format(made=tmp_path.as_posix())))
            return transcript(args.execute(args))

    return written


@pytest.mark.parametrize("name", FITTED)
def test_a_report_on_a_search(report, name):
    check_approved(name, report(FITTED[name]), tolerance=0.01)


@pytest.mark.parametrize("name", COMPUTED)
def test_a_report_on_a_computation(report, name):
    check_approved(name, report(COMPUTED[name]), tolerance=1e-4)


@pytest.mark.xdist_group("bounds")
def test_a_report_on_bounds(report, tmp_path):
    (tmp_path / "seen.csv").write_text("day,ill\n1,3\n2,9")
    ranges = "--vary beta=0.5:0.7 --unknown gamma=0.19:0.21 --history beta=0:0.5,2:0.7 --history gamma=0.2"
    line = f"bounds {SIR} --until 4 --every 1 {ranges} --population 2000 --data {{made}}/seen.csv --observe ill=I"
    check_approved("bounds", report(line), tolerance=0.02)


@pytest.mark.long
def test_a_report_on_a_posterior(report):
    check_approved("posterior", report(f"fit {OUTBREAK} --posterior --prior beta=gamma:6,10"), tolerance=0.25)
