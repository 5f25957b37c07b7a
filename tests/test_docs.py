import re
import runpy
import shlex
from pathlib import Path

import pytest

from instream_gen import load_scenario, recover

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), flags=re.DOTALL)


def test_generated_pages_are_current():
    for path, text in runpy.run_path(str(ROOT / "docs" / "generate.py"))["pages"]().items():
        assert path.read_text(encoding="utf-8") == text, "run `make docs`"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readmes_commands_run(command, tmp_path):
    lines = [line for block in blocks("README.md", "sh") for line in block.splitlines()]
    # Belagua needs outside data, and validation/ runs it.
    commands = [line for line in lines if line.startswith("instream-gen ") and "belagua" not in line]
    assert {line.split()[1] for line in commands} >= {"run", "report", "survey", "fit", "recover"}
    for line in commands:
        command(*shlex.split(line, comments=True)[1:])
    assert all((tmp_path / folder / "report.html").exists() for folder in (".", "fit", "scores"))


def test_the_python_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for block in blocks("docs/python.md", "python"):
        exec(block, names)
    assert len(names["census"]) == 3 * 2 * 6
    assert len(names["rows"]) == 4


def test_the_example_scenario_loads(tmp_path):
    (path := tmp_path / "example.toml").write_text(blocks("docs/scenarios.md", "toml")[0], encoding="utf-8")
    scenario = load_scenario(path)
    assert (scenario.reach.source, scenario.parameters.angling_pressure) == ("belagua", 5)


def test_the_recovery_examples_work(tmp_path):
    (path := tmp_path / "study.toml").write_text(blocks("docs/recovery.md", "toml")[0], encoding="utf-8")
    assert len(recover(path, replicates=1, workers=1, settings={"estimators": [{"method": "zippin"}]}).scores) == 2
    names = {}
    exec(blocks("docs/recovery.md", "python")[0], names)
    assert "two-pass" in set(names["found"].scores["estimator"])
