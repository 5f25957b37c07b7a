"""What the shared loader offers to schemas beyond scenarios and designs."""

import re
from typing import Any

import pytest

from instream_gen.errors import InputError
from instream_gen.scenario.declare import Section, parameter
from instream_gen.scenario.loader import Loader
from instream_gen.surveys.design import DESIGNS


class Case(Section):
    name: str = parameter(..., "Its label.")
    design: dict[str, Any] = parameter({}, "Changes to the design.")


class Trial(Section):
    methods: tuple[str, ...] = parameter((), "Methods.")
    design: dict[str, Any] = parameter({}, "Changes to the design.")
    cases: tuple[Case, ...] = parameter((), "Cases.")


TRIALS = Loader(Trial, "trial", "trials")
TEXT = """methods = ["a", "b"]
[design]
passes = 2
catchability.probability = 7
[[cases]]
name = "plain"
[[cases]]
name = "hopeless"
[cases.design.catchability]
probability = 0
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "trial.toml").write_text(TEXT)
    return tmp_path / "trial.toml"


def test_free_tables_hold_dotted_keys_and_merge_key_by_key(path):
    trial = TRIALS.load(path, {"design.passes": 4, "design": {"measurement": {"weighed_share": 1}}})
    assert trial.design == {"passes": 4, "catchability.probability": 7, "measurement.weighed_share": 1}
    assert [case.design for case in trial.cases] == [{}, {"catchability.probability": 0}]
    assert TRIALS.load(trial) == trial


def test_a_free_table_must_be_a_table(path):
    with pytest.raises(InputError, match=re.escape('"design" cannot be 3. Give a table')):
        TRIALS.load(path, {"design": 3})


def test_a_mistake_in_a_free_table_is_traced_to_its_line(path):
    trial, origins = TRIALS.trace(path)
    with pytest.raises(InputError, match=re.escape('trial.toml, line 4: "catchability.probability" is 7')):
        DESIGNS.load("ideal", trial.design, origins["design"].within("design"))
    in_case = origins["cases"].row("cases", 1, 2).within("design")
    with pytest.raises(InputError, match=re.escape('trial.toml, line 10: "catchability.probability" is 0')):
        DESIGNS.load("ideal", trial.cases[1].design, in_case)
