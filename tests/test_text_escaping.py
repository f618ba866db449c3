import pytest

from swarm.text import spreadsheet_text, terminal_text


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-2+3", "@SUM(A1)", "  =1+1", "\t1", "-"])
def test_a_formula_becomes_text(text):
    assert spreadsheet_text(text) == "'" + text


@pytest.mark.parametrize("text", ["-1.5", "+3", "-1e-05", "G-QPSO", "a=b", ""])
def test_numbers_and_plain_words_are_left_alone(text):
    assert spreadsheet_text(text) == text


def test_control_characters_are_spelt_out_on_one_line():
    assert terminal_text("a\x1b[31mb\nc\x9b\u202e") == r"a\x1b[31mb c\x9b\u202e"
    assert terminal_text("Ávila [bold] 50%") == "Ávila [bold] 50%"
