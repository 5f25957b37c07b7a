"""The run file: recording, reading and export."""

from instream_gen.results.reader import TABLES, Run, open_run

__all__ = ["TABLES", "Run", "open_run"]
