"""Write the reference pages from the declarations in the code. Run it with `make docs`."""

from collections.abc import Iterable, Mapping
from itertools import groupby
from pathlib import Path

from instream_gen.results.reader import DERIVED
from instream_gen.results.schema import STORED
from instream_gen.scenario.listing import list_settings

NOTICE = "<!-- Written by docs/generate.py. Edit the declarations, then run `make docs`. -->"


def _code(names: str) -> str:
    return ", ".join(f"`{name}`" for name in names.split())


def _settings_table(rows: Iterable[Mapping[str, str]]) -> list[str]:
    lines = ["| Key | Default | Unit | Bounds | Meaning | In the paper | Source |", "|---|---|---|---|---|---|---|"]
    for row in rows:
        key, source = row["key"].rpartition(".")[2], row["source"].removeprefix("Ayllón et al. 2016, ")
        cells = (
            f"`{key}`",
            f"`{row['default']}`",
            row["unit"],
            row["bounds"],
            row["meaning"],
            _code(row["paper_name"]),
            source,
        )
        lines.append(f"| {' | '.join(cells)} |")
    return lines


def _settings_page(title: str, lead: str, rows: Iterable[Mapping[str, str]]) -> list[str]:
    lines = [f"# {title}", "", NOTICE, "", lead]
    for section, group in groupby(rows, lambda row: row["key"].rpartition(".")[0]):
        lines += ["", f"## {f'[{section}]' if section else 'Top level'}", "", *_settings_table(group)]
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
    contents = {"settings.md": _settings_page("Settings", lead, list_settings()), "tables.md": _tables_page()}
    return {Path(__file__).parent / name: "\n".join(lines) + "\n" for name, lines in contents.items()}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
