"""Write the reference pages from the declarations in the code. Run it with `make docs`."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from instream_gen.results.reader import DERIVED
from instream_gen.results.schema import STORED
from instream_gen.scenario.listing import list_settings, setting_rows
from instream_gen.studies.recovery.study import Study
from instream_gen.surveys import Design

NOTICE = "<!-- Written by docs/generate.py. Edit the declarations, then run `make docs`. -->"


def _code(names: str) -> str:
    return ", ".join(f"`{name}`" for name in names.split())


def _settings_table(rows: list[Mapping[str, str]]) -> list[str]:
    columns = {
        "Key": [_code(row["key"].rpartition(".")[2]) for row in rows],
        "Default": [f"`{row['default']}`" for row in rows],
        **{name.capitalize(): [row[name] for row in rows] for name in ("unit", "bounds", "meaning")},
        "In the paper": [_code(row["paper_name"]) for row in rows],
        "Source": [row["source"].removeprefix("Ayllón et al. 2016, ") for row in rows],
    }
    columns = {name: cells for name, cells in columns.items() if any(cells)}
    lines = (columns, ["---"] * len(columns), *zip(*columns.values(), strict=True))
    return [f"| {' | '.join(cells)} |" for cells in lines]


def _settings_page(title: str, lead: str, rows: Iterable[Mapping[str, str]]) -> list[str]:
    sections: dict[str, list[Mapping[str, str]]] = {}
    for row in rows:
        sections.setdefault(row["key"].rpartition(".")[0], []).append(row)
    lines = [f"# {title}", "", NOTICE, "", lead]
    for section, group in sections.items():
        lines += ["", f"## {section or 'Top level'}", "", *_settings_table(group)]
    return lines


def _tables_page() -> list[str]:
    lead = "Units are in the column names. `gen_` marks a genotypic value. Replicates count from 0."
    lines = ["# Tables of a run", "", NOTICE, "", lead]
    for name, table in STORED.items():
        columns = []
        for column in table.columns:
            note = ", ".join(column.kind) if isinstance(column.kind, tuple) else column.doc
            columns.append(f"`{column.name}`" + (f" ({note})" if note else ""))
        lines += ["", f"## {name}", "", table.doc, "", ", ".join(columns)]
    for name, doc in DERIVED.items():
        lines += ["", f"## {name}", "", doc]
    return lines


def pages() -> dict[Path, str]:
    lead = "Every key of a [scenario](scenarios.md). Sources are in [Ayllón et al. 2016](model.md)."
    contents = {
        "settings.md": _settings_page("Settings", lead, list_settings()),
        "tables.md": _tables_page(),
        "design-keys.md": _settings_page(
            "Keys of a design", "Every key of a [survey design](surveys.md).", setting_rows(Design)
        ),
        "study-keys.md": _settings_page(
            "Keys of a study", "Every key of a [recovery study](recovery.md).", setting_rows(Study)
        ),
    }
    return {Path(__file__).parent / name: "\n".join(lines) + "\n" for name, lines in contents.items()}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
