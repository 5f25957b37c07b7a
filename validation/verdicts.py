"""Printing figures beside their targets."""

import argparse
import sys


def is_quick(description: str | None) -> bool:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="a smaller version, with the same targets")
    return parser.parse_args().quick


class Verdicts:
    def __init__(self) -> None:
        self.passed = self.failed = 0

    def judge(self, met: bool, line: str) -> None:
        print(f"{'ok  ' if met else 'MISS'} {line}", flush=True)
        self.passed += bool(met)
        self.failed += not met

    def exit(self) -> None:
        print(f"{self.passed} passed, {self.failed} failed")
        sys.exit(1 if self.failed or not self.passed else 0)
