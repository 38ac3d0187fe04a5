"""Runs a range of the campaign's seeds, and prints what was checked. The exit code is 1 after any fault."""

import argparse
import contextlib
import functools
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor

from .campaign import KINDS, kind_of, outcome_of

SEEDS = "0:13000"
COLUMNS = ["cases", "probabilities", "informative", "narrow", "solves", "bracketed", "certificates", "decided"]
COLUMNS += ["faults", "seconds"]


def seeds(text):
    start, _, stop = text.partition(":")
    return range(int(start), int(stop or int(start) + 1))


def report(counts):
    total = sum(counts.values(), Counter())
    width = max(map(len, KINDS))
    print(" " * width, *(f"{column:>7}" for column in COLUMNS))
    for kind, row in [*counts.items(), ("total", total)]:
        if row:
            print(f"{kind:{width}}", *(f"{row[column]:{max(len(column), 7)},.0f}" for column in COLUMNS))
    print(*(f"{name}: {total[name]:,}" for name in sorted(total.keys() - COLUMNS)), sep="\n")


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.soak", description=__doc__)
    parser.add_argument("--seeds", type=seeds, default=SEEDS, help=f"one seed, or START:STOP (default {SEEDS})")
    parser.add_argument("--kinds", nargs="+", choices=KINDS, default=KINDS, metavar="KIND", help="skip other kinds")
    parser.add_argument("--workers", type=int, default=1, help="processes, of one thread each (default 1)")
    parser.add_argument("--verbose", action="store_true", help="print each call and its result")
    options = parser.parse_args()
    if not __debug__:
        parser.error("the checks are assertions, which -O removes")
    chosen = [seed for seed in options.seeds if kind_of(seed).__name__ in options.kinds]
    run, counts = functools.partial(outcome_of, is_verbose=options.verbose), {kind: Counter() for kind in KINDS}
    with ProcessPoolExecutor(options.workers) if options.workers > 1 else contextlib.nullcontext() as pool:
        for done, outcome in enumerate(pool.map(run, chosen) if pool else map(run, chosen), start=1):
            counts[outcome.kind].update(outcome.counts)
            if outcome.fault:
                print(f"FAULT at seed {outcome.seed}, {outcome.kind}\n{outcome.fault}", flush=True)
            if outcome.counts["seconds"] > 10:
                print(f"seed {outcome.seed}, {outcome.kind}, took {outcome.counts['seconds']:.0f} s", file=sys.stderr)
            if done % 500 == 0:
                print(f"{done:,} of {len(chosen):,} cases", file=sys.stderr)
    report(counts)
    return any(row["faults"] for row in counts.values())


if __name__ == "__main__":
    sys.exit(main())
