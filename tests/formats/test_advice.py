"""Advice must work: each remedy is cut from its message, and gives the right weight under --strict."""

import inspect
import re
import shlex
from contextlib import suppress
from typing import Any, NamedTuple

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import packing_dist
from packing_dist import InputError
from packing_dist.api.solve import solve
from packing_dist.formats import Source, signs
from tests.formats.reading import keywords

#: Flags after the word "give", up to the end of the clause. A value is quoted, or a word that is no prose.
VALUE = r"""(?:'[^']*'|(?!(?:if|or|to|for|and)\b)[^\s'(-](?:[^\s]*[^\s.,])?)"""
FLAG = rf"--[a-z-]+(?:=(?:'[^']*'|\S*[^\s.,])| {VALUE})?"
REMEDY = re.compile(rf"(?:[Gg]ive|or) ({FLAG}(?: {FLAG})*)")
KEYWORD = r"""[a-z_]+=(?:'[^']*'|"[^"]*"|\d+|True|False|)"""
PYTHON_REMEDY = re.compile(rf"(?:[Gg]ive|or) ({KEYWORD}(?:, {KEYWORD})*)")


class Case(NamedTuple):
    """`weights` has the answer after each remedy that the message gives as flags, in their order.

    None stands for a remedy that is meant for another input. `edit` has words of a remedy that changes the
    input, the input after it, and its answer.
    """

    data: Any
    flags: str
    weights: tuple = ()
    edit: tuple | None = None


def solved(data, flags, solve=solve, **more):
    """By default, with the messages that the command prints."""
    if isinstance(data, str):
        data = Source("in.csv", content=data.encode())
    return solve(data, **keywords(flags) | more, strict=True, workers=1)


def without(text, line):
    assert line in text
    return text.replace(line, "")


def row_deleted(text, line, flags, weight, weights=()):
    return Case(text, flags, weights, ("elete", without(text, line), weight))


PAIRS = "p1,p2,weight\nAnn,Bob,3\nCy,Di,4\nEd,Flo,5\n"
JOBS = "who,wash,cook,shop\nAnn,9,2,7\nBob,6,4,3\nCy,5,8,1\n"
RING = "from,to\na,b\nb,c\nc,a\n"
SCORES = ",Ann,Bob,Cy,Di\nAnn,,,,\nBob,9,,,\nCy,3,8,,\nDi,7,8,1,\n"
ROUTES = "route,stops,km\nR1,c1,5\nR2,c2,5\nR3,c1;c2,7\n"
CHOICES = "who,first choice,second choice\nAnn,Maps,Bees\nBob,Maps,Art\nCy,Bees,Maps\n"
RATINGS = "from,to,weight\na,b,1\na,c,2\nb,a,4\nb,c,3\nc,a,5\nc,b,6\n"
WISHES = "from,to,weight\na,b,1\nb,c,1\na,c,1\nd,e,1\ne,f,1\nd,f,1\na,d,17\n"
MODEL = (
    "NAME t\nROWS\n N obj\n L a\n E count\nCOLUMNS\n{}RHS\n R a 1 count 1\nBOUNDS\n BV B x\n BV B y\nENDATA\n"
)
MATRIX, GRAPH, COVER = "--layout matrix", "--layout matrix --cliques 2 -p 2", "--cover all --minimize"


def model(x, y):
    return MODEL.format(f" x obj {x} a 1\n x count 1\n y obj {y} a 1\n y count 1\n")


#: By the name of the sign that speaks. Other names are for doubts that readers raise themselves.
CASES = {
    "named_sets": [
        Case(
            {"A": [1, 2], "B": [2, 3], "C": [4, 5]},
            "",
            (),
            ("list(data.values())", [(1, 2), (2, 3), (4, 5)], 2),
        )
    ],
    "zeros_and_ones": [
        Case("Ann,Bob,Cy,Di,weight\n1,1,0,0,3\n0,0,1,1,4\n0,1,1,0,5\n", "", (None, None, None, 7))
    ],
    "spans": [
        Case("start,end,weight\n0,12,9\n7,30,7\n14,33,8\n", "", (17, 24)),
        Case("opens,shuts,weight\n9:00,10:30,5\n10:00,11:00,4\n", "", (5, 9)),
    ],
    "ranked_choices": [Case(CHOICES, "", (4, 1))],
    "worst_ranks": [Case(CHOICES, "--layout ranks", (4,))],
    "two_way_ratings": [Case(RATINGS, "", (9, 12, 6))],
    "two directions of an edge": [Case(RATINGS, "--cliques 2", (9,))],
    "wishes_only": [Case(WISHES, "--cliques 3 --cover all", (19, 6))],
    "capacities": [Case("who,job,seats,weight\nAnn,x,2,3\nBob,x,2,4\nCy,y,1,1\n", "", (8, 5))],
    "measurements": [Case(JOBS, "", (21, 3))],
    "other_role": [Case("a,b,cost\nAnn,Bob,3\nCy,Di,4\n", "", (7, 2, 2))],
    "labelled_total": [
        row_deleted(PAIRS + "Total,,12\n", "Total,,12\n", "", 12),
        row_deleted(JOBS + "Sum,20,14,11\n", "Sum,20,14,11\n", MATRIX, 21),
        row_deleted(JOBS + "Sum,1,1,9\n", "Sum,1,1,9\n", MATRIX, 21, (26,)),
        Case(",a,b,Total\na,,2,7\nb,2,,3\nTotal,7,3,\n", f"{MATRIX} --cliques 2", (7, 7)),
        row_deleted(
            "from,to,weight\nA,B,1\nB,C,2\nC,A,1\nTotal,A,4\n", "Total,A,4\n", "--cliques 2", 2, (6,)
        ),
    ],
    "unlabelled_total": [
        row_deleted(PAIRS + "Kaikki,,12\n", "Kaikki,,12\n", "", 12),
        Case("who,wash,cook,shop\nAnn,1,2,3\nBob,2,3,5\nCy,3,5,8\n", MATRIX, (12, None)),
    ],
    "group_totals": [
        Case(
            "p1,p2,weight\nN,,7\nAl,Bo,3\nCy,Di,4\nS,,6\nEd,Flo,5\nGus,Hal,1\n",
            "",
            (),
            ("delete the row", "p1,p2,weight\nAl,Bo,3\nCy,Di,4\nEd,Flo,5\nGus,Hal,1\n", 13),
        )
    ],
    "transport_margin": [
        row_deleted(JOBS + "Staff needed,1,1,1\n", "Staff needed,1,1,1\n", MATRIX, 21, (21, 21)),
        Case("who,wash,cook,capacity\nAnn,9,7,2\nBob,6,4,1\n", MATRIX, (16, 13)),
    ],
    "repeated_header": [
        Case(
            "from,to\nAl,Bo\nfrom,to\nCy,Di\n",
            "--header",
            (),
            ("Delete the row", "from,to\nAl,Bo\nCy,Di\n", 2),
        )
    ],
    "closing_remark": [row_deleted("a,b\nAl,Bo\nCy,Di\nas of May\n", "as of May\n", "", 2, (3,))],
    "long_form": [Case("team,person\nA,Al\nA,Bo\nB,Bo\nB,Cy\n", "", (2, 1))],
    "describes_the_set": [
        Case("p1,p2,size,weight\nAl,Bo,2,3\nCy,Di,2,4\nEd,,1,5\n", "", (12, 9)),
        Case("who,leg,split\nAl,back,1:13.5\nBo,fly,59.5\n", "", (133, 2, 2)),
        Case("who,job,fit\nAl,wash,90%\nBo,cook,35%\n", "", (1.25, 2, 2)),
    ],
    "labels_left_out": [Case(",partner,weight\nAl,Bo,3\nBo,Cy,4\n", "", (4, 7))],
    "inner_weight": [Case([("a", "b", 3), ("c", "d", 4)], "", (2,))],
    "nested_member": [Case([("v1", ("a", "b")), ("v2", ("b", "c"))], "", (1, 2))],
    "unsplit_list": [
        Case(ROUTES, f"--weight km {COVER}", (7, 17)),
        Case("stops,weight\nNew York->Rome,7\nRome,5\nNew York,1\n", "", (7, 13)),
    ],
    "gap_mark": [
        Case(PAIRS + "Gus,NA,1\nHal,NA,2\n", "", (15, 14)),
        Case(RING + "c,-1\n-1,a\n", "--cycles 4", (3, 4)),
    ],
    "common_member": [
        Case("stops,weight\nHQ;a,5\nHQ;b,5\nHQ;a;b,12\n", COVER, (10, 12)),
        Case("stops,weight\nDepot N;a,5\nDepot N;b,5\nDepot S;c,1\n", "", (11, 6)),
        Case("set,member,weight\nA,D,5\nA,a,5\nB,D,5\nB,b,5\nC,D,7\nC,a,7\nC,b,7\n", "", (10, 7)),
        Case([(0, 1), (0, 2), (0, 1, 2)], "", (2, 1)),
    ],
    "stray_word": [row_deleted('from,to\n1,2\n2,3\nend,"of"\n3,1\n4,5\n', 'end,"of"\n', "--cliques 2", 2)],
    "sliding_member": [Case('a,b,weight\n[1],5,3\n"[2, 3]",6,4\n', "--members a,b --kind matching", (7,))],
    "two_kinds_of_id": [Case("track_id,detection_id,weight\n1,2,3\n2,1,4\n", "", (7, 4))],
    "two_spellings": [
        Case(PAIRS + "ann,Gus,1\n", "", (13,), ("spell them alike", PAIRS + "Ann,Gus,1\n", 12)),
        Case(SCORES.replace("\nBob", "\nbob"), GRAPH, (17,), ("spell them alike", SCORES, 15)),
        Case(",xx,XX\nAnn,1,2\nann,3,5\n", "--layout matrix --cycles 3", (0, 0)),
    ],
    "leading_counts": [Case("5 4\n1 2\n2 3\n3 1\n3 4\n", "--cliques 2", (2, 2))],
    "foreign_columns": [
        Case("who,Staff no,wash,cook\nAnn,11,9,2\nBob,12,6,4\n", MATRIX, (13, 21)),
        Case("who,wash,cook,Tunnus\nAnn,9,2,1041\nBob,6,4,1048\n", MATRIX, (13, 1057)),
        Case("who,wash,cook,Rank\nAnn,9,2,2\nBob,6,1,1\n", MATRIX, (10, 10)),
        Case("who,Personalnummer,wash,cook\nAnn,11,9,2\nBob,12,6,4\n", MATRIX, (13, 21)),
        Case("who,wash,Sija\nA,19,3\nB,16,1\nC,12,6\nD,11,2\nE,15,5\nF,17,4\n", MATRIX, (19, 25)),
        Case("who,wash,cook,load\nAnn,9,2,50%\nBob,6,4,80%\n", MATRIX, (13, 13)),
        Case("who,wash,cook,Notes\nAnn,9,2,\nBob,6,4,\nCy,1,1,3\n", MATRIX, (13, 16)),
        Case(pd.DataFrame({"wash": [9, 6, 1], "cook": [2, 4, 1], "on": [True] * 3}), MATRIX, (13, 14)),
        Case("Lfd,who,wash,cook\n1,Ann,9,2\n2,Bob,6,1\n", f"{MATRIX} --name who", (10, 11)),
    ],
    "foreign_row": [row_deleted(JOBS + "Room,101,102,103\n", "Room,101,102,103\n", MATRIX, 21, (120,))],
    "summary_line": [
        row_deleted(JOBS + "Best,9,8,7\n", "Best,9,8,7\n", MATRIX, 21, (24,)),
        row_deleted(JOBS + "All,6.67,4.67,3.67\n", "All,6.67,4.67,3.67\n", MATRIX, 21, (21.67,)),
    ],
    "mixed_units": [
        Case(
            "a,b,weight\nAl,Bo,90%\nCy,Di,85\n",
            "",
            (),
            ("one way", "a,b,weight\nAl,Bo,90%\nCy,Di,85%\n", 1.75),
        )
    ],
    "mixed_durations": [
        Case(",a,b\nAl,0:45,1:10:00\n", MATRIX, (), ("one way", ",a,b\nAl,0:45:00,1:10:00\n", 4200))
    ],
    "likely_margins": [
        Case(
            ",a,b,All\nAl,2,6,3\nBo,9,3,8\nAll,4,5,4.5\n",
            MATRIX,
            (19.5,),
            ("delete them", ",a,b\nAl,2,6\nBo,9,3\n", 15),
        )
    ],
    "one_group": [Case(SCORES, MATRIX, (15, 18))],
    "square_of_numbers": [
        Case(np.array([[0, 1, 0], [0, 0, 1], [1, 0, 0]]), "--cycles 3", (3, 1)),
        Case([[0, 1, 0], [0, 0, 1], [1, 0, 0]], "--cycles 3", (3, 1)),
    ],
    "keys_as_weights": [Case(list(nx.MultiGraph(nx.complete_graph(3)).edges), "--cliques 3", (3, 0))],
    "unread_flag": [
        row_deleted("from,to,fits\na,b,yes\nb,a,no\n", "b,a,no\n", "--cycles 2", 0, (2,)),
        row_deleted("from,to,hla\na,b,matched\nb,a,unmatched\n", "b,a,unmatched\n", "--cycles 2", 0, (2,)),
        Case(nx.DiGraph([(0, 1, {"ok": True}), (1, 0, {"ok": False})]), "--cycles 2", (2,)),
    ],
    "unread_weight": [
        Case(nx.Graph([(1, 2, {"score": 5}), (2, 3, {"score": 9})]), "--cliques 2", (9, 1)),
        Case("from,to,far\na,b,12 km\nb,c,7 km\n", "--cliques 2", (None, 1)),
    ],
    "listed_vertices": [
        Case("from,to\nP1,P2 P3\nP2,P1\nP3,P1\n", "--cycles 3", (0,)),
        Case("from,to\na,b;c\nb,c\nc,a\n", "--cycles 3", (0,), ("one edge a row", RING + "a,c\n", 3)),
    ],
    "unmatched_labels": [
        Case(SCORES.replace("\nBob", "\nRobert"), GRAPH, (17,), ("spell them alike", SCORES, 15)),
        Case(",ROM,OSL\nRome,,2\nOslo,2,\n", "--layout matrix --cliques 2", (4,)),
    ],
    "filled_in": [
        Case(",a,b,c\na,,5,0.00\nb,0.00,,4\nc,0.00,1,\n", f"{MATRIX} --cycles 3", (5, 9)),
        Case(",a,b,c\na,,5,-1\nb,-1,,4\nc,-1,1,\n", f"{MATRIX} --cycles 3", (5, 8)),
        Case(",a,b,c\na,,5,999\nb,999,,4\nc,999,1,\n", f"{MATRIX} --cycles 2", (5, 1998)),
        Case(",a,b,c\na,0,5,2\nb,3,0,4\nc,6,1,0\n", f"{MATRIX} --cycles 3 {COVER}", (6, 0)),
    ],
    "no_costs": [Case("a,b\nAl,Bo\nCy,Di\n", "-p 1 --minimize", (None,), ("with --weight", PAIRS, 3))],
    "wrong_sense": [Case(model(3, 5), "", (5, 3)), Case(model(-3, -5), "", (-5, -3))],
    "a first row of numbers": [Case("Student,9.30,10.30\nAnn,9,2\nBob,6,4\n", MATRIX, (13, 19.3))],
    "a first row of times": [Case("Ann,1:07,1:02\nBob,55,59\nCy,53,58\n", MATRIX, (126, 113))],
    "a first column of times": [Case("back,free,fly\n1:07,58,59\n1:02,57,56\n", MATRIX, (116, 124))],
    "labels behind an index": [Case(",who,wash,cook\n0,Ann,9,2\n1,Bob,6,4\n", MATRIX, (13,))],
    "a first row of names": [Case("Ann,Bob\nCy,Di\n", "", (2,))],
    "a header or a set": [Case("w1,j1\nw2,j2\nw3,j3\n", "", (2, 3))],
    "a first edge": [Case("a,b\nb,c\nc,a\n", "--cycles 3", (0, 3))],
    "a title": [Case("Teams\n1,2\n3,4\n", "--weight none", (2, 3))],
    "a job called driver": [
        Case(pd.DataFrame([[9, 2], [6, 4]], columns=["driver", "cook"]), MATRIX, (4, 13))
    ],
    "a first column that counts": [Case("site,wash,cook\n1,9,2\n2,6,1\n", MATRIX, (10, 11))],
    "a word in a matrix": [Case(",a,b\nAnn,9,-\nBob,6,4\n", MATRIX, (13,))],
    "a word in an array": [Case([[9, "-"], [6, 4]], MATRIX, (13,))],
    "a survey": [Case("ID,Sent,Name,Age,wash,cook\n1,3/1/26,Al,30,9,2\n2,3/2/26,Bo,41,6,4\n", MATRIX, (13,))],
    "two decimal marks": [Case('a,b,weight\nAl,Bo,"1,250"\n', "", (1250, 1.25))],
    "no header": [Case("Al,Bo,3\nCy,Di,4\n", "", (7, 2, None))],
    "an unused weight": [Case(ROUTES, "--members stops", (10, 2))],
    "one column with spaces": [Case("crew,weight\nAl Bo,3\nBo Cy,4\n", "", (4, 7))],
    "lists beside a column": [Case('who,load,weight\nX,"[1, 2]",3\nX,[3],4\n', "", (7, 4))],
    "a depot at both ends": [Case("stops,weight\nHQ -> a -> HQ,5\nHQ -> b -> HQ,4\n", "", (None, None, 9))],
    "a column of scores": [Case("a,b,score\nAl,Bo,3\nBo,Al,4\n", "--cycles 3", (7, 2))],
    "a matrix for edges": [Case(",a,b,c\na,,2,\nb,,,3\nc,4,,\n", "--cycles 3", (9, None))],
    "neighbours": [Case("who,pal1,pal2\nAl,Bo,Cy\nBo,Al,Cy\n", "--cycles 3", (2,))],
    "a repeated arc": [Case(RING + "a,b\n", "--cycles 3", (), ("delete the repeats", RING, 3))],
    "a triangle of zeros": [
        Case(",a,b,c\na,0,0,0\nb,5,0,0\nc,3,8,0\n", "--layout matrix --cliques 2", (8, 8))
    ],
    "DIMACS": [
        Case("c x\np edge 3 3\ne 1 2\ne 2 3\ne 1 3\n", "--cliques 3", (), ("Keep only", "1 2\n2 3\n1 3\n", 3))
    ],
}
SIGNS = [*signs._SHAPES, *(sign for sign, _, _ in signs._SIGNS), *signs._QUESTIONS]
EACH = [pytest.param(name, case, id=name) for name, cases in CASES.items() for case in cases]


def test_every_sign_has_a_case():
    assert {sign.__name__ for sign in SIGNS} <= CASES.keys()


@pytest.fixture
def speakers(monkeypatch):
    """The names of the functions that have made a doubt, directly or through a helper."""
    names, make = set(), signs.doubt.Doubt.__new__

    def watched(cls, *fields, **named):
        frame = inspect.currentframe()
        while frame := frame.f_back:
            names.add(frame.f_code.co_name)
        return make(cls, *fields, **named)

    monkeypatch.setattr(signs.doubt.Doubt, "__new__", watched)
    return names


@pytest.mark.parametrize(("name", "case"), EACH)
def test_the_advice_gives_the_right_answer(name, case, speakers):
    with pytest.raises(InputError) as doubt:
        solved(case.data, case.flags)
    text = str(doubt.value)
    assert name in speakers or name not in (sign.__name__ for sign in SIGNS), text
    remedies = REMEDY.findall(text)
    assert len(remedies) == len(case.weights), (remedies, text)
    assert case.edit or any(weight is not None for weight in case.weights)
    for remedy, weight in zip(remedies, case.weights, strict=True):
        assert shlex.split(remedy)
        if weight is not None:
            assert float(solved(case.data, f"{case.flags} {remedy}").weight) == weight, remedy
    if case.edit:
        words, data, weight = case.edit
        assert words in text
        assert float(solved(data, case.flags).weight) == weight


@pytest.mark.parametrize(("name", "case"), EACH)
def test_in_python_the_advice_is_keywords_that_can_be_pasted(name, case):
    with pytest.raises(InputError) as doubt:
        solved(case.data, case.flags, packing_dist.solve)
    text = str(doubt.value)
    assert " --" not in text
    remedies = PYTHON_REMEDY.findall(text)
    pasted = [eval(f"dict({remedy})") for remedy in remedies if not remedy.endswith("=")]
    answers = []
    for more in pasted:
        with suppress(InputError):  # Some remedies are meant for another input.
            answers.append(float(solved(case.data, case.flags, packing_dist.solve, **more).weight or 0))
    assert {*case.weights} - {None} <= {*answers}, text
