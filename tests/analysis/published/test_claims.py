import contextlib
import random
import re
import zipfile
from decimal import Decimal

import openpyxl
import pytest

from swarm import InputError, Problem
from swarm.analysis.published import read_claims
from swarm.analysis.published.auditing import SHIPPED_TABLE

VESSEL = Problem(sum, [(0, 300)] * 4, variables=("Ts", "Th", "R", "L"))
SPRING = Problem(sum, [(0, 15)] * 3, variables=("d", "D", "N"))
LINE = Problem(sum, [(0, 1)])
TEXT = SHIPPED_TABLE.read_text()
ROWS = [line.split(",") for line in TEXT.splitlines()]
HEADER, BODY = TEXT.split("\n", 1)


@pytest.fixture
def read(tmp_path):
    """Reads text, bytes or a workbook, and gives back rows of text, so that trailing zeros are compared too."""

    def read(content, problem=VESSEL):
        path = tmp_path / "claims"
        if isinstance(content, openpyxl.Workbook):
            content.save(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return [[label, *map(str, design), str(cost)] for label, design, cost in read_claims(path, problem)]

    return read


def joined(separator, rows=ROWS):
    return "".join(separator.join(row) + "\n" for row in rows)


def workbook(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    return book


SAVED = {
    "plain": TEXT,
    "windows": TEXT.replace("\n", "\r\n").encode("utf-8-sig"),
    "unicode text": joined("\t").encode("utf-16"),
    "code page": ("Résultats\n" + TEXT).encode("cp1252"),
    "decimal commas": joined(";").replace(".", ","),
    "quoted decimal commas": "".join('"' + '","'.join(row).replace(".", ",") + '"\n' for row in ROWS),
    "declared separator": "sep=~\n" + joined("~"),
    "title and notes": f"Costs, 2020\n,,,\n{HEADER}\n,in,in,in,in,$\n\n{BODY}\nSource: Table 3, 2020\nBest",
    "totals": TEXT + "Total,12.9,6.8,672.5,2842.2,96409.1\n",
    "padding": joined(" ,\u00a0").replace("\n", ",,\n"),
    "repeated header": joined(",", [*ROWS[:5], ROWS[0], *ROWS[5:]]),
    "other order": joined(",", [[row[5], row[3], "note", row[0], row[4], row[2], row[1]] for row in ROWS]),
    "numbered": "Method,X1,x_2,x₃,x4,f(x)\n" + BODY,
    "units": "Optimizer,$T_{s}$ (in),Th (x2),Radius (R),l [in],Best cost ($)\n" + BODY,
    "two header rows": "Algorithm,Optimal variables,,,,Optimal cost\n,Ts,Th,R,L,\n" + BODY,
    "spaces": joined(" ").replace("cost", "Optimum cost") + "The best of 30 runs is shown in each row\n",
    "markdown": "".join(f"| {' | '.join(row)} |\n" for row in [ROWS[0], ["---"] * 6, *ROWS[1:]]),
    "latex": joined(" & ").replace("\n", " \\\\ \\hline\n"),
    "thousands": re.sub(r"\t([56])([0-9]{3}\.)", r"\t\1,\2", joined("\t")),
    "workbook of text": workbook([["Table 3"], [], *ROWS]),
}


@pytest.mark.parametrize("way", SAVED)
def test_every_way_of_saving_gives_the_same_digits(read, way):
    assert read(SAVED[way]) == ROWS[1:]


@pytest.mark.parametrize(
    ("printed", "meant"),
    [
        ("\u22121.50", "-1.50"),
        ("5.89E+03", "5.89e3"),
        ("5,89e3", "5.89e3"),
        ("5.89 \u00d7 10^3", "5.89e3"),
        ("2.70\u00d710⁻¹²", "2.70e-12"),
        ("2.70 \u00d7 10\u221212", "2.70e-12"),
        ("5\u202f885,47", "5885.47"),
        ("5.885,47", "5885.47"),
        ("1,234,567", "1234567"),
        ("0,812", "0.812"),
        ("$5885.30*", "5885.30"),
        (".5", "0.5"),
    ],
)
def test_spellings_of_a_number(read, printed, meant):
    assert read(f"label\tx1\tcost\nA\t1\t{printed}\n", LINE) == [["A", "1", str(Decimal(meant))]]


def test_other_numbers_settle_a_doubtful_one(read):
    assert read("label;x1;cost\nA;0,5;1,234\n", LINE) == [["A", "0.5", "1.234"]]
    assert read("label\tx1\tcost\nA\t2,000.5\t1,234\n", LINE) == [["A", "2000.5", "1234"]]


def test_case_tells_the_springs_diameters_apart(read):
    assert read("name,D,n,d,weight\nA,0.35,11,0.05,0.0127\n", SPRING) == [["A", "0.05", "0.35", "11", "0.0127"]]
    with pytest.raises(InputError, match="lacks d"):
        read("name,D,D,N,weight\nA,0.35,0.05,11,0.0127\n", SPRING)


def test_labels_may_be_missing_or_have_spaces(read):
    assert read("x1,cost\n1,2\n", LINE) == [["row 2", "1", "2"]]
    assert read("label x1 cost\nGA of Coello [3] 1 2\n", LINE) == [["GA of Coello [3]", "1", "2"]]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("label\tx1\tcost\nA\t0.5\t6,059\n", r"line 2: cost is '6,059', which could be 6.059 or 6059. Write"),
        ("label;x1;cost\nA;0,5;6.059\n", "line 2: cost is '6.059', which could be"),
        ("label;x1;cost\nA;1;6.059\n", "line 2: cost is '6.059', which could be"),
        ("label,x1,cost\n\nA,0,5,6\n", "line 3 has 4 cells under 3 headings"),
        ("label,x1,cost,note\nA,1,2,\nB,1,5,885.4,\n", "line 3 has 5 cells"),
        ("label x1 cost\nA 1 5 885.4\n", "line 2 has 4 values"),
        ("label,x1,cost\nA,N/A,N/A\n", "line 2: cost is 'N/A', not a number"),
        ("label,x1,cost\nA,1,\n", "line 2: cost has no value"),
        ("label,x1,cost\nA,1,5.3²\n", "not a number"),
        ("label,x1,cost\nA,1,1e999\n", "not a number"),
        ("label,x1,cost\nA,1,2\nB;1;2\n", "line 3: x1 has no value"),
        ('label,x1,cost\n"A,1,2\n"B,3,4\n', "line 2 opens a quotation mark"),
        ("A,1,2\nlabel,x1,cost\nB,1,2\n", "line 1 has a design above the header"),
        ("label,x1,cost,cost\nA,1,2,3\n", r"line 1: both 'cost' \(column 3\) and 'cost' \(column 4\)"),
        ("label,x1,x2,cost\nA,1,2,3\n", "'x2' does not fit the problem"),
        ("label,x1,price\nA,1,2\n", "line 1 lacks cost"),
        ("label,x1,cost\n", "no design follows"),
        ("", "no header"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\0 an old workbook", "neither text nor an xlsx"),
        (b"PK\x03\x04 cut short", "damaged"),
        pytest.param("x" * 2_000_001, "limit of 2 MB", id="bytes"),
        pytest.param("label,x1,cost\n" + "A,1,2\n" * 5000, "limit of 5,000 rows", id="rows"),
        pytest.param("a," * 2001, "limit of 2,000 columns", id="columns"),
    ],
)
def test_a_doubtful_file_is_refused_with_the_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, LINE)


def test_a_missing_file_or_a_folder_is_refused(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(InputError, match="cannot be read"):
            read_claims(path, LINE)


@pytest.mark.parametrize(
    ("value", "number_format", "shown"),
    [
        (0.8125, "0.000000", "0.812500"),
        (0.1 + 0.2, "General", "0.3"),
        (200, "General", "200"),
        (5890, "0.00E+00", "5.89E+3"),
        (6059.7143, '#,##0.00 "US$";[Red]-0.0', "6059.71"),
        (1.25, "0.0###", "1.25"),
        (200, "0.##", "200"),
        (0.125, "0.00%", "0.1250"),
    ],
)
def test_a_workbooks_number_has_the_digits_that_it_shows(read, value, number_format, shown):
    book = workbook([["label", "x1", "cost"], ["A", 1, value]])
    book.active["C2"].number_format = number_format
    assert read(book, LINE) == [["A", "1", shown]]


def test_the_one_sheet_with_designs_is_read(read):
    book = workbook([["About these results"]])
    for title in ("first", "second"):
        sheet = book.create_sheet(title)
        sheet.append(["label", "x1", "cost"])
        sheet.append([title, 1, 2])
    with pytest.raises(InputError, match="'first' and 'second' both hold designs"):
        read(book, LINE)
    book["first"].sheet_state = "hidden"
    assert read(book, LINE) == [["second", "1", "2"]]


def test_a_workbook_that_unpacks_too_far_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "large.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", " " * 10_000_001)
    with pytest.raises(InputError, match="limit of 10 MB"):
        read_claims(tmp_path / "large.xlsx", LINE)


def test_a_damaged_table_is_read_or_refused_and_never_crashes(read, tmp_path):
    chance = random.Random(0)
    workbook(ROWS[:4]).save(tmp_path / "sound.xlsx")
    sources = [saved.encode() if isinstance(saved, str) else saved for saved in list(SAVED.values())[:-1]]
    sources = [source[:400] for source in sources] + [(tmp_path / "sound.xlsx").read_bytes()]
    scraps = [b"", b"\0", b"\xff", b"sep=", b"e999", b"nan", "\u2212".encode(), *(bytes([b]) for b in b'",;.\t\n (x9')]
    refused = 0
    for _ in range(600):
        data = bytearray(chance.choice(sources))
        for _ in range(chance.randint(1, 4)):
            start = chance.randrange(len(data) + 1)
            data[start : start + chance.choice([0, 0, 1, 5, 60])] = chance.choice(scraps)
        try:
            assert all(len(row) == 6 and Decimal(row[-1]).is_finite() for row in read(bytes(data)))
        except InputError:
            refused += 1
    assert 0 < refused < 600


def test_a_stray_separator_or_quote_never_changes_or_drops_a_number(read):
    text = joined(",", ROWS[:3])
    for position in range(len(HEADER) + 1, len(text)):
        for stray in ',"':
            with contextlib.suppress(InputError):
                rows = read(text[:position] + stray + text[position:])
                assert [row[1:] for row in rows] == [row[1:] for row in ROWS[1:3]]
