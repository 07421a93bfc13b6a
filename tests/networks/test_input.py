import networkx as nx
import numpy as np
import pandas as pd
import pytest
from support import codes

import contagio
from contagio import InputError
from contagio.networks import lists

PAIRS = [("Ana", "José"), ("José", "007"), ("007", "7"), ("7", "NA")]
STATES = {"Ana": 1, "José": 0, "007": 0, "7": 2, "NA": 0}


def contents(network):
    ids = list(network._ids)
    return {frozenset((ids[a], ids[b])) for a, b in network._pairs.T}, dict(
        zip(ids, network._states.tolist(), strict=True)
    )


def written(template, *before):
    return "\n".join([*before, *(template.format(*pair) for pair in PAIRS)]) + "\n"


@pytest.mark.parametrize("bulk", [False, True])
@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (written("{},{}"), "utf-8"),
        (written("{};{};2020", "Red de contactos", "", "Origen;Destino;Año").replace("\n", "\r\n"), "cp1252"),
        (written("{}\t{}", "% sym unweighted", "# a, comment; with\tseparators"), "utf-16"),
        (written("  {}   {} 1.0"), "utf-8-sig"),
        (written('9,"{}","{}"', "weight,source,target"), "utf-8"),
    ],
    ids=range(5),
)
def test_lists_as_people_have_them(write, monkeypatch, text, encoding, bulk):
    monkeypatch.setattr(lists, "_BULK_BYTES", 0 if bulk else 10**6)
    states = write("Persona;Estado\nAna;Infecciosa\nJosé;susceptible\n007;0\n7;suprimido\nNA;azul\n", "states.csv")
    assert contents(contagio.load_network(write(text, encoding=encoding), states)) == (
        set(map(frozenset, PAIRS)),
        STATES,
    )


@pytest.mark.parametrize("suffix", ["graphml", "gml", "net", "xlsx"])
def test_graph_files_and_workbooks(tmp_path, suffix):
    path, writers = (
        tmp_path / f"links.{suffix}",
        {"graphml": nx.write_graphml, "gml": nx.write_gml, "net": nx.write_pajek},
    )
    if suffix in writers:
        writers[suffix](nx.Graph(PAIRS), path)
    else:
        pd.DataFrame(PAIRS, columns=["caso", "contacto"]).to_excel(path, index=False)
    assert contents(contagio.load_network(path, STATES)) == (set(map(frozenset, PAIRS)), STATES)


def test_repeats_loops_and_people_in_only_one_file(write):
    run = contagio.network_run(
        write("1,2\n2,1\n1,2\n3,3\n2,4\n"), write("1,1\n2,0\n3,0\n9,1\n", "states.csv"), alpha="1/2"
    )
    assert (run.to_dict()["people"], run.to_dict()["links"]) == (5, 2)
    assert run.counts[-1].tolist() == [1, 4, 0]
    assert codes(run) == {"repeated_links", "self_loops", "people_without_state"}


@pytest.mark.parametrize(
    ("links", "states", "expected"),
    [
        ("a,b\nb,c", "a,1\nb,0\na,2", 'row 3: "a" is given two different states'),
        ("a,b\nb,c", "a,1\nb,7", 'row 2: "7" is not a state'),
        ("1,2\n2,3", "01,1\n02,0", "ids in the same way"),
        ("a\nb", "a,1", "two columns"),
        ("source,target", "a,1", "no links"),
    ],
)
def test_faults_are_named(write, links, states, expected):
    with pytest.raises(InputError, match=expected):
        contagio.load_network(write(links), write(states, "states.csv"))


def test_unknown_headings_are_not_silently_people(write):
    path = write("quien,conquien\nAna,Luis\nLuis,Eva\n")
    assert "first_row_as_link" in {notice.code for notice in contagio.load_network(path, {"Ana": 1})._notices}
    assert contagio.load_network(path, {"Ana": 1}, header=True).people == 3


def degrees(recipe):
    return np.diff(contagio.load_network(recipe, infectious=0.1)._adjacency.starts)


def test_generators_have_the_degrees_they_promise():
    assert degrees("two-sex:60x1,20x2,1x20/25x4,2x10").tolist() == [1] * 60 + [2] * 20 + [20] + [4] * 25 + [10] * 2
    assert (degrees("erdos-renyi:50000:4").mean(), degrees("erdos-renyi:50000:4").var()) == pytest.approx(
        (4, 4), rel=0.03
    )
    assert degrees("barabasi-albert:50000:2").sum() == 2 * 2 * 49_998
    assert np.bincount(degrees("barabasi-albert:50000:2"))[2:5] / 50_000 == pytest.approx(
        [12 / (k * (k + 1) * (k + 2)) for k in (2, 3, 4)], abs=0.01
    )
    for recipe in ("two-sex:3/2,1", "two-sex:2/1", "path:x", "complete:1000000", "erdos-renyi:10"):
        with pytest.raises(InputError):
            degrees(recipe)


@pytest.mark.parametrize(
    "command",
    [
        "run --alpha 1/2 --suppress secret-3@1 --cut=secret-4,secret-5",
        "sweep",
        "treat --alpha 1/2 --budget 1",
        "chance --transmission 1 --suppression 1",
    ],
)
def test_a_report_holds_no_id(cli, write, tmp_path, command):
    links = write("".join(f"secret-{n},secret-{n + 1}\n" for n in range(6)))
    action, *flags = command.split()
    assert (
        cli(
            "network",
            action,
            links,
            "--states",
            write("secret-1,1\nsecret-0,2", "states.csv"),
            *flags,
            "--out",
            tmp_path / "out",
        ).status
        == 0
    )
    assert not any(
        "secret" in path.read_text(encoding="utf-8")
        for path in (tmp_path / "out").glob("*.*")
        if path.suffix in (".html", ".svg")
    )


def test_the_slider_steps_through_the_run(browser, tmp_path):
    page = browser.new_page()
    page.goto(contagio.network_run("path:5", "21000", alpha="1/2").save(tmp_path).as_uri())
    page.locator(".drawing input").press("ArrowRight")
    assert [page.locator(f"[data-infected][href='#state{state}']").count() for state in range(3)] == [2, 1, 2]
