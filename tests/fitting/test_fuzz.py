"""Seeded mutations of valid input to the parsers that we wrote. Only our refusals may come out."""

import logging
import random
import re

import pytest

from fitting.errors import InvalidInput, ReportedError, TooLarge
from fitting.fit import fit
from fitting.readers import libsvm
from fitting.specs.fit import FitSpec
from fitting.tables import summarize
from tests.fitting.readers.support import read
from tests.fitting.support import curve, spec_of, table_from

FILES = {
    "csv": [
        "a,b,y\n1.5,2,0\n3,4e1,1\n5,-6,0\n7,,1\n",
        'Flats\n\narea;city;price\n54,5;"Oslo; W";1.410\n80;Rome;NA\n61,25;Rome;298\n# end\n',
        ',day,share,cost\n0,2024-01-05,12%,"$1,200.50"\n1,2024-01-06,7%,(3)\nTotal,,19%,1197.5\n',
        "t   y   note\ns   m   -\n0.1  2.5  ok\n0.2  3.5  'not so'\n",
        "1\t2\tu\r\n3\t4\tv\r\n5\t?\tu\r\n",
    ],
    "libsvm": [
        "1 1:0.5 3:2 # note\n-1 qid:2 2:1e3 7:1\n+1 5:2 4:1\n-1\n",
        "0:1 2:-.5\r\n1:2 9000:3\r\n",
    ],
    "arff": [
        "% flats\n@relation r\n@attribute 'the size' real\n@attribute city {Oslo,'New York'}\n"
        "@attribute day date 'yyyy-MM-dd'\n@data\n1.5,Oslo,2024-01-05\n?,'New York',? % gap\n",
        "@RELATION r\n@ATTRIBUTE a NUMERIC\n@ATTRIBUTE s STRING\n@ATTRIBUTE y {0, 1}\n@DATA\n"
        '{0 2, 1 "it\\"s", 2 1}\n{}\n{2 0}\n',
    ],
    "json": [
        '[{"a": 1.5, "b": {"c": "u"}, "d": [1]}, {"a": null, "b": null, "y": true}]',
        '{"a": 1, "y": "u"}\n{"a": "2", "y": "v"}\n',
        '{"columns": ["a", "y"], "index": [0, 1], "data": [[1, 2], [3, 4]]}',
        '{"a": {"0": 1, "1": 2}, "y": {"0": 3, "1": 4}}',
        '{"A": [[1, 2], [3, 4]], "b": [0, 1]}',
    ],
}
OBJECTIVES = [
    "sum(100*(x[1:] - x[:-1]^2)**2 + (1 - x[:-1])^2) + z^2",
    "log(1 + exp(-x[0]*z)) + atan2(x[-1], 2.5e0) / sqrt(1 + z*z) + sum(x[::2])^2",
]
MODELS = ["a*exp(-b*t) + sin(pi*`the load`)", "a / (1 + (t/b)^2) - softplus(b - t)"]
DATA = {"t": [0.5, 1, 2, 3], "the load": [1, 0, 2, 1], "y": [3, 2, 1, 0.5]}
PATCHES = [
    *(bytes([byte]) for byte in b"\n\r\t ,;:|\"'`\\#%?@{}[]()+-*/^.0e\0\x1a\x1c\xff"),
    *(
        word.encode()
        for word in ("é", "²", "٣", "\ufeff", "\u00a0", "\u2028", "\x85", "\u2212", "İ")
    ),
    *b"nan inf -inf 1e999 1e-999 0x1 1_0 null [] {} sum( qid: 2147483648 999999999".split(),
    b"9" * 25,
    b"9" * 5000,
]


def mutated(samples, seed):
    """A sample with a few of its words or marks replaced, dropped, repeated or moved."""
    chance = random.Random(seed)
    pieces = re.findall(rb"(?s)\w+|.", chance.choice(samples).encode())
    for _ in range(chance.choice([1, 1, 2, 3, 6])):
        at, other = chance.randrange(len(pieces) + 1), chance.randrange(len(pieces) + 1)
        borrowed = pieces[other : other + chance.choice([1, 1, 3, 12])]
        patch = chance.choice([[], borrowed, [chance.choice(PATCHES)], [chance.choice(PATCHES)]])
        pieces[at : at + chance.choice([0, 0, 1, 1, 1, 3, 12, 1000])] = patch
    return b"".join(pieces)


def try_file(format, content, seed):
    """Every other time the format is forced, so that the parser also gets what is not its own."""
    table = read(content, format=format if seed % 2 else None)
    assert summarize(table).rows == table.rows > 0


def try_objective(_, content, __):
    variables = {"x": [0.5, 1, 2], "z": 1}
    problem = {"type": "expression", "objective": as_text(content), "variables": variables}
    fit(FitSpec.model_validate({"problem": problem, "stop": {"max_iterations": 1}}))


def try_model(_, content, __):
    spec = spec_of(curve(as_text(content), a=1, b=1), stop={"max_iterations": 1})
    fit(spec, table_from(DATA))


def as_text(content):
    return content.decode(errors="replace") or " "


TARGETS = {name: (samples, try_file) for name, samples in FILES.items()}
TARGETS |= {"objective": (OBJECTIVES, try_objective), "model": (MODELS, try_model)}


def is_accepted(target, seed):
    samples, attempt = TARGETS[target]
    content = mutated(samples, seed)
    try:
        attempt(target, content, seed)
    except (InvalidInput, TooLarge) as error:
        if "it is damaged or cut short (" not in error.detail:
            return False
        raise AssertionError(f"A library's error was passed on for {content!r}") from error
    except Exception as error:
        error.add_note(f"Seed {seed} gave {content!r}")
        raise
    return True


@pytest.mark.parametrize("target", TARGETS)
def test_only_our_refusals_come_out(target):
    outcomes = {is_accepted(target, seed) for seed in range(250)}
    assert outcomes == {True, False}


def test_a_bug_in_a_parser_is_not_blamed_on_the_file(monkeypatch, caplog):
    monkeypatch.setattr(libsvm, "_check_pairs", lambda *_: [][0])
    with pytest.raises(ReportedError, match="fault of its own") as raised:
        read(FILES["libsvm"][0])
    assert raised.value.status == 500
    (record,) = caplog.records
    assert (record.levelno, record.exc_info[0]) == (logging.ERROR, IndexError)


def test_a_number_too_long_to_hold_is_refused_as_infinite():
    table = read(b"\t\r\n5\t?\t" + b"9" * 5000)
    with pytest.raises(InvalidInput, match="infinite"):
        fit(spec_of({"type": "least_squares"}, {"target": "x1", "features": ["x3"]}), table)
