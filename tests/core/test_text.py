from math import inf, nan

import pytest

from swarm.core.text import number, percent, spreadsheet_text, terminal_text


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", "  =1+1", "\t1", "-"])
def test_a_formula_becomes_text(text):
    assert spreadsheet_text(text) == "'" + text


@pytest.mark.parametrize("text", ["-1.5", "+3", "-1e-05", "G-QPSO", "a=b", ""])
def test_numbers_and_plain_words_are_left_alone(text):
    assert spreadsheet_text(text) == text


def test_control_characters_are_spelt_out_on_one_line():
    assert terminal_text("a\x1b[31mb\nc\x9b\u202e") == r"a\x1b[31mb c\x9b\u202e"
    assert terminal_text("Ávila [bold] 50%") == "Ávila [bold] 50%"


@pytest.mark.parametrize(
    ("value", "digits", "text"),
    [
        (5885.33277, 7, "5885.333"),
        (1.23456e-5, 7, "1.23e-5"),
        (12345.6, 3, "12346"),
        (2.5e9, 7, "2.5e9"),
        (-0.0, 7, "0"),
    ],
)
def test_a_number_has_the_digits_asked_for(value, digits, text):
    assert number(value, digits) == text


def test_the_caller_chooses_the_words_for_no_value():
    assert [number(value) for value in (nan, inf, -inf)] == ["", "none", "none"]
    assert [number(value, missing="-", infinite=None) for value in (nan, inf, -inf)] == ["-", "inf", "-inf"]


def test_a_percentage_never_rounds_to_none_or_all():
    assert list(map(percent, (0, 1e-4, 0.004, 0.02, 0.996, 0.9999, 1))) == [
        "0%",
        "<0.1%",
        "0.4%",
        "2%",
        "99.6%",
        ">99.9%",
        "100%",
    ]
