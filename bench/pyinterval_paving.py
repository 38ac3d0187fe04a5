"""Algorithm 1 with the plain rule, in pyinterval. Run it as a program: pyinterval can leave the rounding mode changed.

It follows the compiled version: standard normal space, the heaviest boundary box first, masses remembered by range,
and decided boxes kept as sums. `python -m bench.pyinterval_paving RBO1 0.99 SPLITS REACH` prints a JSON object.
"""

import functools
import heapq
import json
import sys
import time

from interval import imath, interval

from tests.problems.paper import instance


@functools.cache
def normal_cdf(x):
    """1/2 + phi(x) x (1 + x**2 / 3 (1 + x**2 / 5 (...))), where the innermost bracket is between 1 and 2."""
    square, total = interval[x] ** 2, interval[1, 2]
    for k in range(2 * int(2 * x * x) + 41, 1, -2):
        total = 1 + square * total / k
    return 0.5 + imath.exp(-square / 2) / imath.sqrt(2 * imath.pi) * x * total


@functools.cache
def normal_mass(low, high):
    return normal_cdf(high) - normal_cdf(low)


def pave(model, point, splits, reach):
    """Encloses the probability of safety from boxes within `reach` standard deviations; also counts those assessed."""
    design = [interval[y] for y in point]
    normals = [(interval[mean], interval[std]) for mean, std in model.normals]
    safe = failed = interval[0]
    boundary, fresh, assessed = [], [((-reach, reach), (-reach, reach))], 0
    while True:
        for box in fresh:
            assessed += 1
            outcomes = [
                mean + std * interval.new([interval.Component(*u)]) for (mean, std), u in zip(normals, box, strict=True)
            ]
            states = [state[0] for state in model.limit_states(*outcomes, *design)]
            mass = normal_mass(*box[0]) * normal_mass(*box[1])
            if any(state.inf > 0 for state in states):
                failed += mass
            elif all(state.sup <= 0 for state in states):
                safe += mass
            else:
                heapq.heappush(boundary, (-mass[0].sup, box))
        if not boundary or assessed > 2 * splits:
            return (safe[0].inf, (1 - failed)[0].sup), assessed
        fresh = bisect(*heapq.heappop(boundary)[1])


def bisect(first, second):
    if first[1] - first[0] >= second[1] - second[0]:
        return [(half, second) for half in halves(*first)]
    return [(first, half) for half in halves(*second)]


def halves(low, high):
    return (low, (low + high) / 2), ((low + high) / 2, high)


def main(name, level, splits, reach):
    """Reports the quickest of three runs, and so leaves out the cost of the masses, which the first one remembers."""
    case, seconds = instance(name, level), []
    for _ in range(3):
        started = time.process_time()
        enclosure, assessed = pave(case.model, case.point, int(splits), float(reach))
        seconds.append(time.process_time() - started)
    print(json.dumps({"enclosure": enclosure, "boxes": assessed, "seconds": min(seconds)}))


if __name__ == "__main__":
    main(*sys.argv[1:])
