"""One small network, a path with a branch and a loner, in each way that people write it."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from networks.test_input import contents
from support import codes

import contagio
from contagio import InputError
from contagio.networks import lists

LINKS = {frozenset(pair) for pair in ("ab", "ac", "cd")}
NUMBERED = {frozenset(pair) for pair in ("12", "13", "34")}
VERTICES = '% exported\n*Network survey\n*Vertices 5\n1 "a" 0.1 0.2 ic Red\n2 b\n3 "c"\n4 "d"\n5 "e"\n'
MATRIX = ["0 1 1 0 0", "1 0 0 0 0", "1 0 0 1 0", "0 0 1 0 0", "0 0 0 0 0"]
LABELLED = "\n".join(f"{name} {row}" for name, row in zip("abcde", MATRIX, strict=True))


def read(source, **options):
    network = contagio.load_network(source, infectious=0.2, **options)
    return contents(network)[0], network.people, {notice.code for notice in network._notices}


@pytest.mark.parametrize(
    "links",
    [
        "*Arcslist\n1 2 3\n3 4",
        "*EDGESLIST\n1 2 3\n4 3\n5",
        "*Arcs\n1 2 1 c Blue\n*Edges\n3 1\n3 4 1.0",
        "*Matrix\n0 1 1 0 0\n0 0 0 0 0\n0 0 0 1 0\n0 0 0 0 0\n0 0 0 0 0",
        '*Edges :1 "sex"\n1 2\n1 3\n3 4\n\n*Partition sex\n*Vertices 5\n1\n2\n2\n1\n1',
    ],
)
@pytest.mark.parametrize("name", ["links.net", "links.txt"])
def test_pajek(write, links, name):
    assert read(write((VERTICES + links).replace("\n", "\r\n"), name)) == (LINKS, 5, set())


@pytest.mark.parametrize(
    ("text", "links"),
    [
        ("*Vertices 5\n*Edges\n1 2\n1 3\n3 4", NUMBERED),
        ("*Vertices 5 2\n*Matrix\n1 0 0\n0 1 1", {*map(frozenset, ["13", "24", "25"])}),
    ],
)
def test_pajek_without_labels(write, text, links):
    assert read(write(text, "links.net")) == (links, 5, set())


@pytest.mark.parametrize("bulk", [False, True])
@pytest.mark.parametrize(
    ("text", "links"),
    [
        (",a,b,c,d,e\n" + LABELLED.replace(" ", ","), LINKS),
        ("Red de parejas\nid;a;b;c;d;e\n" + LABELLED.replace(" ", ";").replace("0", "").replace("1", "x"), LINKS),
        ('"a" "b" "c" "d" "e"\n' + LABELLED, LINKS),
        ("a,b,c,d,e\n" + "\n".join(MATRIX).replace(" ", ","), LINKS),
        (",e,d,c,b,a\na,0,0,1,1,0\nb,0,0,0,0,0\nc,0,1,0,0,0\nd,0,0,0,0,0\ne,0,0,0,0,0", LINKS),
        (",1,2,3,4,5\n" + "\n".join(f"{n} {row}" for n, row in enumerate(MATRIX, 1)).replace(" ", ","), NUMBERED),
        ("person,partner1,partner2,age\na,b,c,30\nb,a,,41\nc,a,d,25\ne,,,33", LINKS),
        ('caso,contactos\na,"b; c"\nc,d\ne,', LINKS),
        ("a: b c\nc: d\ne:", LINKS),
        ("id,partner1,partner2\na,b,c\nb,a,\nc,a,d\nd,c,\ne,,", LINKS),
    ],
    ids=range(10),
)
def test_matrices_and_lists_of_partners(write, monkeypatch, text, links, bulk):
    monkeypatch.setattr(lists, "_BULK_BYTES", 0 if bulk else 10**6)
    assert read(write(text + "\n")) == (links, 5, set())


def test_matrices_that_name_nobody_and_those_in_memory(write):
    assert read(write("\n".join(MATRIX))) == (NUMBERED, 5, {"people_numbered"})
    array = np.array([row.split() for row in MATRIX], dtype=int)
    assert read(pd.DataFrame(array, [*"abcde"], [*"abcde"]))[:2] == (LINKS, 5)
    assert read(array)[:2] == ({*map(frozenset, ["01", "02", "23"])}, 5)


@pytest.mark.parametrize(
    ("text", "cause", "layout", "links"),
    [
        ("a b c\nc d\n", "adjacency list", "partners", LINKS),
        ("1,2,3\n3,4,\n", "adjacency list", "partners", NUMBERED),
        ("id,partner1,partner2\na,b,c\nd,c,\n", "adjacency list", "partners", LINKS),
        ("respondent,age,partner_1,partner_2\na,24,b,c\nd,31,c,\n", "adjacency list", "partners", LINKS),
        ("1 2 3\n2 1 4\n3 1 4\n4 2 3\n", "adjacency list", "partners", NUMBERED | {frozenset("24")}),
        ("source,target\na,b;c\nc,d\n", "several people", "partners", LINKS),
        (",b,c\na,1,1\nd,0,1\n", "matrix", "matrix", LINKS),
    ],
)
def test_a_layout_in_doubt_is_refused_with_a_remedy_that_works(write, text, cause, layout, links):
    with pytest.raises(InputError, match=cause) as refusal:
        read(write(text))
    assert f"layout={layout!r}" in str(refusal.value)
    assert read(write(text), layout=layout)[0] == links


@pytest.mark.parametrize(
    ("text", "name", "cause"),
    [
        (VERTICES.replace('"c"', '"a"') + "*Edges\n1 2", "l.net", '1 and 3 are both called "a"'),
        (VERTICES + "*Edges\n1 2 1 [1-5]", "l.net", "row 10: .*times in square brackets"),
        (VERTICES + "*Edges\n1 6", "l.net", "no vertex 6"),
        (VERTICES + "*Edges\n1 2\n" + VERTICES, "l.paj", "a second network"),
        ("DL n=3\nformat = fullmatrix\ndata:\n0 1 0\n1 0 1\n0 1 0", "l.txt", "UCINET"),
        ("%%MatrixMarket matrix coordinate pattern symmetric\n4 4 1\n2 1", "l.txt", "Matrix Market"),
        ("source,target,weight\na,b,-1", "l.csv", "negative weight"),
    ],
)
def test_what_is_not_read_is_refused_by_name(write, text, name, cause):
    with pytest.raises(InputError, match=cause):
        read(write(text, name))


def test_weights_are_not_dropped_in_silence(write):
    listed = write("source,target,weight\na,b,3\na,c,1\nc,d,1\nd,e,0\n")
    assert read(listed) == (LINKS, 5, {"weights_ignored", "zero_weights"})
    graph = nx.Graph([("a", "b", {"weight": 3}), ("a", "c", {"weight": 1}), ("c", "d", {"weight": 1})])
    for source in (graph, write("a b 3\na c 1\nc d 1\n"), write(VERTICES + "*Edges\n1 2 3\n1 3\n3 4", "l.net")):
        assert read(source)[::2] == (LINKS, {"weights_ignored"})


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.integers(4, 12), st.sampled_from(["pairs", "matrix", "adjlist", "net"]))
def test_any_graph_in_any_order_is_itself(tmp_path, seed, people, form):
    graph = nx.relabel_nodes(
        nx.gnm_random_graph(people, people, seed), lambda node: f"p{node}" if seed % 2 else str(node)
    )
    order, path = np.random.default_rng(seed).permutation(graph).tolist(), tmp_path / f"links.{form}"
    if form == "matrix":
        nx.to_pandas_adjacency(graph, dtype=int).loc[order].to_csv(path)
    elif form == "pairs":
        nx.to_pandas_edgelist(graph).sample(frac=1, random_state=seed).to_csv(path, index=False)
    else:
        {"adjlist": nx.write_adjlist, "net": nx.write_pajek}[form](graph, path)
    assert read(path)[0] == {*map(frozenset, graph.edges)}


def infections(cli, write, rows, *flags):
    states = write("a,1\n", "states.csv")
    return cli("network", "run", write(rows), "--states", states, "--alpha", "1/2", "--json", *flags)


@pytest.mark.parametrize(
    ("times", "window", "expected"),
    [
        (["2020-01-15", "2020-02-20"], "30", 2),
        (["2020-01-15", "2020-02-10"], "30", 1),
        (["2020-01-15", "2020-02-10"], "1 month", 2),
        (["15/01/2020", "22/01/2020"], "week", 2),
        (["20200131", "20200201"], "2", 1),
        (["2020-01", "2020-03"], "1 quarter", 1),
        (["2019", "2020"], "12 months", 2),
    ],
)
def test_dated_contacts(cli, write, times, window, expected):
    rows = "source,target,when\na,b,{}\nb,c,{}\n".format(*times)
    assert infections(cli, write, rows, "--time", "when", "--window", window).json["new_infections"] == expected


def test_a_bare_window_on_months_is_refused(cli, write):
    assert "1 month" in infections(cli, write, "from,to,t\na,b,2020-01\n", "--time", "t", "--window", "1").err


@pytest.mark.parametrize(("counts", "expected"), [(True, 3), (False, 1)])
def test_whether_the_end_counts_is_said(write, counts, expected):
    spells = write("tail,head,onset,terminus\na,b,0,1\nb,c,0,1\nc,d,2,3\n")
    network = contagio.load_network(spells, {"a": 1}, time="onset", end="terminus", end_counts=counts)
    run = contagio.network_run(network, alpha="1/2", window=1)
    assert run.new_infections == expected
    assert "end_counts" in codes(run)
    assert ("at its end time too" in " ".join(repr(run).split())) == counts


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("ego,alter1,alter2\na,b,c\nb,NA,NA\nc,d,NA\nd,NA,NA\n", {}),
        (",0,1\n0,a,b\n1,a,c\n2,c,d\n", {}),
        ("id,main_partner,casual_partner\na,b,c\nc,d,\n", {"layout": "partners"}),
    ],
)
def test_headings_row_numbers_and_missing_cells_are_not_people(write, text, options):
    assert read(write(text), **options)[:2] == (LINKS, 4)


def test_a_missing_value_that_would_join_people_is_refused_unless_it_has_a_state(write):
    links = write("ego,alter\na,b\nc,NA\nd,NA\n")
    with pytest.raises(InputError, match="missing value"):
        contagio.load_network(links, {"a": 1})
    assert contagio.load_network(links, {"a": 1, "NA": 0}).links == 3
    assert "missing_as_person" in read(links)[2]


def test_a_multiline_adjacency_list_is_refused_by_name(tmp_path):
    nx.write_multiline_adjlist(nx.cycle_graph(5), tmp_path / "links.txt")
    with pytest.raises(InputError, match="multiline"):
        read(tmp_path / "links.txt")


@pytest.mark.parametrize(("heading", "ids"), [("id", "123"), ("id", ["L1", "L2", "L3"]), ("link", "xyz"), ("", "012")])
def test_an_id_for_each_link_is_no_person(write, heading, ids):
    rows = [f"{own},{pair}" for own, pair in zip(ids, ("a,b", "a,c", "c,d"), strict=True)]
    assert read(write("\n".join([f"{heading},partner1,partner2", *rows])))[0] == LINKS


@pytest.mark.parametrize("separator", [" ", "\t", ","])
@pytest.mark.parametrize("columns", [None, ("from", "to")])
def test_r_leaves_its_row_names_without_a_heading(write, separator, columns):
    text = '"from" "to"\n"1" 1 2\n"2" 1 3\n"3" 3 4\n'.replace(" ", separator)
    assert read(write(text), columns=columns) == (NUMBERED, 4, set())


def test_row_names_that_could_be_people_are_refused(write):
    file = write("from to\n2 1 2\n5 1 3\n9 3 4\n")
    with pytest.raises(InputError, match="fewer than the rows"):
        read(file)
    assert read(write("row " + file.read_text()))[0] == NUMBERED


@pytest.mark.parametrize("name", ["l.tgf", "l.txt"])
def test_the_trivial_graph_format_is_refused_by_name(write, name):
    with pytest.raises(InputError, match="Trivial Graph Format"):
        read(write("1 Ana\n2 Luis\n3 Eva\n#\n1 2\n2 3\n", name))


@pytest.mark.parametrize(("heading", "no", "yes"), [("tie", 0, 1), ("had_sex", False, True), ("vínculo", "No", "Sí")])
def test_a_table_of_all_pairs_has_only_the_links_that_it_marks(write, heading, no, yes):
    pairs = ("ab", "ac", "ad", "bc", "bd", "cd")
    rows = [f"{a},{b},{yes if frozenset(a + b) in LINKS else no}" for a, b in pairs]
    assert read(write("\n".join([f"ego,alter,{heading}", *rows])))[:2] == (LINKS, 4)


def test_another_column_of_noughts_and_ones_removes_no_link(write):
    assert read(write("ego,alter,condom\na,b,0\na,c,1\nc,d,0"))[0] == LINKS


def test_states_as_r_writes_them(write):
    states = write('"id" "state"\n"1" 4 1\n"2" 3 0\n"3" 2 0\n"4" 1 0\n', "states.txt")
    network = contagio.load_network(write("from,to\n1,2\n1,3\n3,4\n"), states)
    assert contents(network) == contents(
        contagio.load_network(write("from,to\n1,2\n1,3\n3,4\n"), {4: 1, 3: 0, 2: 0, 1: 0})
    )


@pytest.mark.parametrize("damage", [("a,0,", "a,#DIV/0!,"), ("\n", ",note\n")])
def test_a_matrix_with_stray_text_is_not_read_as_pairs(write, damage):
    with pytest.raises(InputError, match="only numbers in its cells"):
        read(write((",a,b,c,d,e\n" + LABELLED.replace(" ", ",") + "\n").replace(*damage)))


def test_a_fence_round_pasted_links_is_nobody(write):
    assert read(write("```csv\nfrom,to\na,b\na,c\nc,d\n```\n"))[:2] == (LINKS, 4)


@pytest.mark.parametrize(
    "text",
    [
        "w1,m1,m2\nw2,m3,m4\nw3,m5,m6\nw4,m1,m7\n",
        "1 11 12\n2 12 13\n3 13 14\n4 15 11\n",
        "Ana,Luis,Juan\nEva,Pedro,Mario\nSol,Luis,Hugo\n",
    ],
)
def test_a_row_for_each_person_with_more_cells_like_ids_is_not_taken_for_pairs(tmp_path, text):
    path = tmp_path / "links.csv"
    path.write_text(text)
    with pytest.raises(contagio.InputError, match="partners"):
        contagio.load_network(path)


@pytest.mark.parametrize(
    "text",
    [
        "u,v,weight\n1,2,3\n2,3,5\n3,4,9\n",
        "i,j,year\n1,2,2001\n2,3,2002\n3,4,2003\n",
        "a,b,notes\n1,2,\n2,3,\n3,4,\n",
        "1 2 0.5\n2 3 1\n3 4 2.5\n",
        "1 2 1\n2 3 1\n3 4 1\n",
        "1 2 1700000000\n2 3 1700000500\n3 4 1700000900\n",
    ],
)
def test_a_path_is_read_as_pairs_where_its_third_column_cannot_be_people(tmp_path, text):
    path = tmp_path / "links.csv"
    path.write_text(text)
    assert read(path)[:2] == ({frozenset(pair) for pair in ("12", "23", "34")}, 4)


def test_lists_of_partners_as_pandas_saves_them(tmp_path):
    path = tmp_path / "links.csv"
    pd.DataFrame({"id": [*"abcde"], "partners": [["b", "c"], ["a"], ["a", "d"], ["c"], []]}).to_csv(path, index=False)
    assert read(path)[:2] == (LINKS, 5)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("links.csv", "0\n1,0\n0,1,0\n0,0,1,0\n0,1,0,1,0\n", "triangle"),
        ("links.txt", "0 1 0 0 1\n0 1 0 0\n0 1 0\n0 1\n0\n", "triangle"),
        ("links.txt", "a b {'year': 0, 'weight': 1}\na c {'year': 0, 'weight': 2}\n", "several attributes"),
        ("links.adjlist", "#\n11 1\n12 {}\n12 1\n13 {}\n13 0\n", "multiline"),
        ("links.csv", "partnership_id,person_id\n1,1\n1,2\n2,2\n2,3\n", "one person"),
        ("links.csv", "persona,relación\nana,r1\nluis,r1\nluis,r2\neva,r2\n", "one person"),
    ],
)
def test_layouts_that_are_not_read_are_refused_by_name(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=cause):
        read(tmp_path / name)


@pytest.mark.parametrize(("delimiter", "others"), [(" ", {}), ("\t", {}), ("\t", {"year": 0})])
def test_a_zero_among_the_attributes_that_networkx_writes_is_no_link(tmp_path, delimiter, others):
    graph = nx.Graph([(a, b, {**others, "weight": w}) for a, b, w in zip("aacd", "bcde", (1, 2.5, 1, 0), strict=True)])
    nx.write_edgelist(graph, tmp_path / "links.txt", delimiter=delimiter)
    assert read(tmp_path / "links.txt")[:2] == (LINKS, 5)


def test_weights_that_move_among_the_attributes_are_refused(tmp_path):
    (tmp_path / "links.txt").write_text("a b {'weight': 1}\na c {'year': 0, 'weight': 1}\nc d {'weight': 0}\n")
    with pytest.raises(InputError, match="GraphML"):
        read(tmp_path / "links.txt")
