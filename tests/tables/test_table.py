import codecs
import csv
import io
import random
from datetime import date, timedelta

import pytest

from instream_gen.errors import InputError
from instream_gen.tables import Column, read_sheet, read_table, read_text

COLUMNS = (Column("date"), Column("flow", ("discharge",), ("m³/s",)), Column("note", required=False))


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "flows.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        table = read_table(path, COLUMNS)
        return table.dates("date").tolist(), table.numbers("flow", 0).tolist()

    return read


@pytest.mark.parametrize("seed", range(150))
def test_every_dialect_gives_the_same_table(read, seed):
    rng = random.Random(seed)
    dates = [date(rng.randint(1950, 2090), rng.randint(1, 12), 10) + timedelta(days) for days in range(20)]
    flows = [0.25] + [round(rng.uniform(0, 30), rng.randint(0, 3)) for _ in dates[1:]]
    delimiter = rng.choice(",;\t|")
    mark = "." if delimiter == "," else rng.choice(".,")
    spelling = rng.choice(["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%Y", "%Y%m%d", "%Y-%m-%d 00:00:00"])
    header = [rng.choice(["date", "Date", " DATE "]), rng.choice(["flow", "Flow (m³/s)", "discharge [m3/s]"]), "río"]
    rows = [[day.strftime(spelling), str(flow).replace(".", mark), "x"] for day, flow in zip(dates, flows, strict=True)]
    order, padding = rng.sample(range(3), 3), [""] * rng.randint(0, 2)
    lines = [[row[index] for index in order] + padding for row in [header, *rows]]
    lines.insert(rng.randint(0, len(lines)), rng.choice([[], ["", "", ""], ["# checked"]]))
    text = io.StringIO()
    quoting, line_end = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]), rng.choice(["\n", "\r\n", "\r"])
    writer = csv.writer(text, delimiter=delimiter, quoting=quoting, lineterminator=line_end)
    writer.writerows([["Gauge 12, daily"]] * rng.randint(0, 2) + lines)
    encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
    assert read(text.getvalue().encode(encoding)) == (dates, flows)


@pytest.mark.parametrize(
    "text",
    [
        "sep=;\ndate;flow\n2024-03-31;1,5",
        "  date   flow (m3/s)  note\n2024-03-31  1.5  dry\n",
        "date,flow\n,m3/s\n2024-03-31,1.5\n",
        "date,flow\n2024-03-31,15e-1\n\x1a",
        'date,flow,note\n2024-03-31,1.5,"two\nlines"\n',
        "# a\n# b\n# c\n# d\ndate,flow\n2024-03-31,1.5\n#2024-04-01,9\n",
    ],
)
def test_layouts(read, text):
    assert read(text) == ([date(2024, 3, 31)], [1.5])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("date,flow\n", "no rows"),
        (b"PK\x03\x04", "workbook.*Save it as CSV"),
        (b"\x89PNG\r\n\x1a\n\x00 and so on", "not a text file"),
        ("# title\nday,q\n2024-03-31,1\n", r'line 2: no column is called "date" \(found: day, q\)'),
        ("date,flow,discharge\n2024-03-31,1,2\n", "two columns"),
        ("date,flow (cfs)\n2024-03-31,1\n", 'must be m³/s, not "cfs"'),
        ("date,flow\n,cfs\n2024-03-31,1\n", 'line 2, column "date": the date is missing'),
        ("date,flow\n2024-03-31,1,5\n2024-04-01,1\n", "line 2 has 3 values.*decimal comma"),
        ("date flow depth\n2024-03-31 1 2\n2024-04-01 2\n", "line 3 has 2 values"),
        ('date,flow,note\n2024-03-31,1,"dry\n2024-04-01,1,\n', "line 2: a quote is left open"),
        ("date,flow\n2024-03-31,1\n#REF!,2\n", 'line 3, column "date": "#REF!"'),
        ("date,flow\n2024-03-31,1\n########,2\n", 'line 3, column "date"'),
        ("date,flow\n2024-03-31,-0.3\n", 'flows.csv, line 2, column "flow": -0.3 is negative. Correct it.'),
        ("date,flow\n2024-03-31,\n", "the value is missing"),
        ("date;flow\n2024-03-31;1.234\n", "decimals or thousands"),
        ("date\tflow\n2024-03-31\t1,234\n", "decimals or thousands"),
        ("date;flow\n2024-03-31;1,5\n2024-04-01;1.5\n", "line 3.*one decimal mark"),
        ("date,flow\n01/02/2024,1\n", "day or the month first"),
        ("date,flow\n31/03/24,1\n", "four-digit year"),
        ("date,flow\n45382,1\n", '"45382" is not a date'),
        ("date,flow\n2023-02-28,1\n2023-02-29,1\n", 'line 3, column "date": "2023-02-29" is not a date'),
    ],
)
def test_refusals_name_the_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize("text", ["nan", "inf", "1e999", "1_0", "n/a", "1 000", "5%", "1-2", ".", "e"])
def test_what_float_would_take_is_not_enough(read, text):
    with pytest.raises(InputError, match=r"line 3.*is not a plain number"):
        read(f"date,flow\n2024-03-31,1.5\n2024-04-01,{text}\n")


def test_the_quick_way_agrees_with_the_careful_one(tmp_path):
    (tmp_path / "a.csv").write_text("a,b\n0.5,1\n")
    sheet, rng = read_sheet(tmp_path / "a.csv"), random.Random(1)
    for _ in range(3000):
        text = "".join(rng.choices("0159.eE+-", k=rng.randint(0, 6)))
        try:
            careful = [sheet.number(text, 1, "a")]
        except InputError:
            careful = None
        quick = sheet.plain_numbers([text])
        assert careful == (None if quick is None else quick.tolist()), text


@pytest.mark.parametrize("delimiter", ",;\t ")
@pytest.mark.parametrize("line", [3, 500, 501, 600])
@pytest.mark.parametrize("row", ["{},2.5", "{},-2", "{},1.2.3", "{},", "{},1,2", "{}, 2", '{},"2', "# {}", "", "7,2"])
def test_a_long_file_reads_as_it_would_line_by_line(read, monkeypatch, delimiter, line, row):
    lines = ["date,flow", *(f"{date(2001, 1, 1) + timedelta(day)},{day / 8}" for day in range(599))]
    lines[line - 1] = row.format("2024-03-31")

    def outcome():
        try:
            return read("\n".join(lines).replace(",", delimiter))
        except InputError as error:
            return str(error)

    quick = outcome()
    monkeypatch.setattr("instream_gen.tables.table._read_long_and_plain", lambda *_: None)
    assert quick == outcome()


def test_one_stray_byte_leaves_the_rest_alone(tmp_path):
    (tmp_path / "a").write_bytes(codecs.BOM_UTF8 + "Río ".encode() + b"\xb0C")
    assert read_text(tmp_path / "a") == "Río °C"


def test_missing_files_and_folders(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_text(tmp_path / "absent")
    with pytest.raises(InputError, match="cannot be read"):
        read_text(tmp_path)
