"""A problem.py means what it means to Python, and loads where only its editor is at fault."""

import runpy
from pathlib import Path

import pytest

from sqgpc.errors import InputError
from sqgpc.problem.request import Request

REST = "\nx0 = [0.0]\ndef objective(x): return x[0]\n"
ODD = "a\xa0b\u3000c\u200bd\u2028e\x85f\x0cg\u202fh"


def loaded(content):
    Path("model.py").write_bytes(content)
    return Request("model.py").load().objective.__globals__["TEXT"]


@pytest.mark.parametrize(
    ("head", "encoding", "text"),
    [
        (f"TEXT = '{ODD}'", "utf-8", ODD),
        (f"TEXT = '''{ODD}\x1b\x01'''", "utf-8-sig", ODD + "\x1b\x01"),
        ("TEXT = 'kept'  # \u2028TEXT = 'lost'", "utf-8", "kept"),
        ("# -*- coding: cp1251 -*-\nTEXT = 'хлеб'", "cp1251", "хлеб"),
        ("#!/bin/python\n# coding=shift_jis\nTEXT = '表示'", "shift_jis", "表示"),
        ("# coding: latin-1\nTEXT = 'é'", "utf-8", "Ã©"),
    ],
)
def test_what_python_runs(here, head, encoding, text):
    assert loaded((head + REST).encode(encoding)) == text == runpy.run_path("model.py")["TEXT"]


@pytest.mark.parametrize(
    ("head", "encoding", "text"),
    [
        (f"TEXT = '{ODD}'", "utf-16", ODD),
        (f"# coding: utf-8\nTEXT = '{ODD}'", "utf-32-be", ODD),
        (f"# it's\nif 1:\n\xa0\xa0TEXT\u200b =\u3000'{ODD}' \"\\\"\"", "utf-8", ODD + '"'),
        ("TEXT\xa0= 'café \xa0€'", "cp1252", "café \xa0€"),
        ("# coding: utf-8\nTEXT = 'café'", "cp1252", "café"),
        ("# coding: nonsense\nTEXT = 'café'", "utf-8", "café"),
        ("# coding: cp1251\nTEXT\xa0= 'хлеб'", "cp1251", "хлеб"),
        ("TEXT = \\\r\r\n'a'", "utf-8", "a"),
        ("TEXT = f'{1\xa0+ 1}'", "utf-8", "2"),
    ],
)
@pytest.mark.parametrize("end", ["", "\x1a"])
def test_what_python_refuses(here, head, encoding, text, end):
    assert loaded((head + REST + end).encode(encoding)) == text


@pytest.mark.parametrize("fault", ["def f(:", "a = 1 \x01", "a = \0", "a = 'open"])
def test_a_true_fault_keeps_its_line(here, fault):
    with pytest.raises(InputError, match=r"model\.py, line 2"):
        loaded(f"TEXT\xa0= 1\n{fault}{REST}".encode())


def test_names_and_the_description_keep_their_letters(here):
    head = "# coding: cp1251\n'Хлеб.'\nnames = ['ржаной\xa0хлеб']"
    Path("model.py").write_bytes((head + REST).encode("cp1251"))
    request = Request("model.py")
    assert request.locate().summary == "Хлеб."
    assert request.load().variable_names(1) == ("ржаной\xa0хлеб",)
