import numpy as np
import pandas as pd
import pytest

from instream_gen import InputError
from instream_gen.fit.growth import read_captures

HEADER = "tag,date,age,length_mm"


@pytest.fixture
def read(tmp_path):
    def reader(*lines, encoding="utf-8", **options):
        (tmp_path / "fish.csv").write_text("\n".join(lines) + "\n", encoding=encoding)
        return read_captures(tmp_path / "fish.csv", **options)

    return reader


def test_tags_stay_text(read):
    lines = [f"{tag},2020-09-01,1,100" for tag in ("00123", "123", "3E5", "300000")]
    captures = read(HEADER, *lines)
    assert captures.tags == ["00123", "123", "3E5", "300000"]
    assert '"00123" and "123"' in captures.warnings[0]
    assert read(HEADER, *lines, where={"tag": "3E5"}).tags == ["3E5"]
    assert "rounded by a spreadsheet" in read(HEADER, "9.85E+14,2020-09-01,1,100").warnings[0]


def test_rows_come_in_order_of_fish_and_date(read):
    rows = read(HEADER, "a,15/9/2021,2,150", "b,15/9/2020,1,90", "a,15/9/2020,1+,100").rows
    assert rows[["fish", "line", "age"]].to_numpy().tolist() == [[0, 4, 1], [0, 2, 2], [1, 3, 1]]


def test_impossible_histories_are_listed_and_kept(read):
    captures = read(
        f"{HEADER},population",
        *("a,2020-09-01,1,150,x", "a,2021-09-01,2,140,x", "b,2020-09-01,3,150,x", "b,2021-09-01,2,160,x"),
        *("c,2020-09-01,1,100,x", "c,2021-09-01,2,160,y", "d,2020-09-01,1,101,x", "d,2020-09-01,1,100,x"),
    )
    assert len(captures.rows) == 8
    assert captures.oddities.to_numpy().tolist() == [
        [3, "a", "shrank", "150 to 140 mm"],
        [5, "b", "got younger", "age 3 to 2"],
        [9, "d", "had repeated captures on one day", "2020-09-01"],
        [7, "c", "changed population", "x to y"],
    ]
    assert [text.split(": tag ")[1][0] for text in captures.warnings] == list("abdc")


def test_dates_that_cannot_be_ordered_are_reported(read):
    assert "cannot be seen if they get younger" in read(HEADER, "a,1/2/2020,3,90", "a,1/2/2021,2,80").warnings[0]


def test_unusable_rows_are_counted(read):
    captures = read(HEADER, "a,2020,1,100", "b,2020,,100", "c,2020,NA,100", "d,2020,1,", "e,2020,-3,100")
    assert captures.tags == ["a"]
    assert captures.warnings == (
        "Left out: 1 row with no length (line 5); 2 rows with no age (line 3, 4); 1 row with a negative age (line 6).",
    )
    assert sorted(captures.oddities["tag"]) == list("bcde")


def test_untagged_fish_are_each_caught_once_or_left_out(read):
    lines = HEADER, ",2020,0,60", "NA,2020,0,65", "0,2020,1,100"
    assert read(*lines).fish.tolist() == [0, 1, 2]
    assert "2 rows with no tag" in read(*lines, untagged=False).warnings[0]


def test_ages_from_cohorts_and_birthdays(read):
    lines = "Mark,Date,yob,Length", "a,3/31/2010,2008,150", "a,10/1/2010,2008,170"
    whole = read(*lines, columns={"tag": "Mark"})
    assert whole.rows["age"].tolist() == [2, 2]
    assert "--birthday" in whole.warnings[1]
    parts = read(*lines, columns={"tag": "Mark"}, birthday="04-01")
    assert parts.rows["age"].to_numpy() == pytest.approx([1 + 364 / 365.25, 2 + 183 / 365.25])
    assert read(HEADER, "a,2021-07-02,3,150", birthday="01-01").rows["age"][0] == pytest.approx(3.5, abs=0.002)


def test_one_winter_season_needs_no_birthday(read):
    assert read(HEADER, "a,2020-12-20,1,100", "a,2022-01-10,2,150").warnings == ()


def test_joined_tags_folders_and_frames(read, tmp_path):
    captures = read("stream;tag;age;length", "x;1;1;100,5", "y;1;2;150", columns={"tag": "stream+tag"})
    assert (captures.tags, captures.rows["length_mm"].tolist()) == (["x 1", "y 1"], [100.5, 150])
    assert read_captures(tmp_path).tags == ["1"]
    assert read_captures(pd.DataFrame({"tag": [7, np.nan], "age": 1, "length_mm": 99})).tags == ["7", ""]


def test_a_legacy_encoding_is_reported(read):
    assert "not in UTF-8" in read(HEADER, "Mühle 1,2020,1,100", encoding="cp1252").warnings[0]


@pytest.mark.parametrize(
    ("lines", "options", "message"),
    [
        (("Mark,age,length", "a,1,100"), {}, "--column tag=HEADER"),
        (("tag,length", "a,100"), {}, "--column age=HEADER"),
        (("tag,age,FL", "a,1,100"), {}, "--column length_mm=HEADER"),
        ((HEADER,), {}, "no rows"),
        ((HEADER, "a,2020,,100"), {}, "no row can be used"),
        ((HEADER, "a,2020,400,100"), {}, 'line 2, column "age": 400 is above 150. Give ages in years'),
        ((HEADER, "a,2020,1,12.5"), {}, "looks like cm"),
        (("tag,age_months,length", "a,14,100"), {"columns": {"age": "age_months"}}, "is in months"),
        (("tag,date,cohort,length", "a,2020,C08,100"), {}, '"C08" is not a year of birth'),
        ((HEADER, "a,2020,1,100"), {"birthday": "01-01"}, "not one certain day"),
        ((HEADER, "a,2020-09-01,1.5,100"), {"birthday": "01-01"}, "already holds a part"),
        ((HEADER, "a,2020-09-01,1,100"), {"birthday": "31-01"}, "not a month and day"),
        ((HEADER, "a,2020,1,100"), {"columns": {"fish": "tag"}}, "Ours are tag, age"),
        ((HEADER, "a,2020,1,100"), {"where": {"tag": "z"}}, "matches no row"),
        ((HEADER, "a,2020,1,100", "b,2021,1,90"), {"where": {"tag": "a", "date": "2021"}}, "at once"),
    ],
)
def test_refusals(read, lines, options, message):
    with pytest.raises(InputError, match=message):
        read(*lines, **options)
