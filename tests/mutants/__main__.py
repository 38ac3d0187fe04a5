"""Puts each fault in a copy of the built tree, and runs the tests on it. The exit code is 1 if one goes unnoticed."""

import argparse
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from . import MUTANTS

ROOT = Path(__file__).parents[2]
SOAK_SEEDS = "0:300"
# A fault may keep a test's run from ever converging.
TEST_SECONDS = 10


def python(tree, *arguments):
    return subprocess.run([sys.executable, *arguments], cwd=tree, capture_output=True, text=True)


def build(tree, edits):
    shutil.copytree(ROOT, tree, ignore=shutil.ignore_patterns(".*", "__pycache__"))
    for path, old, new in edits:
        (tree / path).write_text((tree / path).read_text().replace(old, new))
    built = python(tree, "setup.py", "-q", "build_ext", "--inplace")
    if built.returncode:
        sys.exit(built.stderr)


def failed_assertions(tree, folder):
    """A crash, or any other error, is no evidence that a test checks the enclosure."""
    options = "-q", "--tb=line", "-p", "no:benchmark", f"--timeout={TEST_SECONDS}"
    output = python(tree, "-m", "pytest", f"tests/{folder}", *options).stdout
    return len(re.findall(r"^\S+:\d+: (assert|AssertionError)", output, re.MULTILINE))


def soak_misses(tree):
    return python(tree, "-m", "tests.soak", "--seeds", SOAK_SEEDS).stdout.count("\nAssertionError")


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.mutants", description=__doc__)
    parser.add_argument("words", nargs="?", default="", help="only the faults whose names hold this")
    words, survivors = parser.parse_args().words, 0
    print(f"| Fault | Tests that fail | Misses in the campaign's seeds {SOAK_SEEDS} |\n|---|---|---|")
    for name, (folder, edits) in MUTANTS.items():
        if words in name:
            with tempfile.TemporaryDirectory() as scratch:
                build(tree := Path(scratch, "tree"), edits)
                failures = failed_assertions(tree, folder)
                print(f"| {name} | {failures} in `tests/{folder}` | {soak_misses(tree)} |", flush=True)
            survivors += not failures
    return survivors > 0


if __name__ == "__main__":
    sys.exit(main())
