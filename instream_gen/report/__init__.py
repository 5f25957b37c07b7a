"""Reports: single HTML pages that need no network and no scripts.

`page`, `chart`, `style`, `timeline` and `bands` serve any report. `run` is the report of a run.
"""
