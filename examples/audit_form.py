"""Sizes a shaft by the first-order reliability method (FORM), and then audits that design.

The shaft is bent in two planes. FORM replaces its curved limit state by a plane, and so misses some failures.
"""

import numpy as np
from scipy import optimize, stats

import rbo

RELIABILITY = 0.999
NAMES = ["mx", "my", "strength"]
MEANS = np.array([100.0, 0.0, 300.0])  # N m, N m, MPa
STDS = np.array([100.0, 100.0, 15.0])


def margin(diameter, mx, my, strength):
    """In MPa, for a diameter in mm. It takes numbers, and rbo's variables too."""
    return strength - 32_000 * np.sqrt(mx**2 + my**2) / (np.pi * diameter**3)


def form_beta(diameter):
    """The distance, in standard deviations, from the mean to the nearest failure."""
    on_limit_state = {"type": "eq", "fun": lambda u: margin(diameter, *(MEANS + STDS * u)) / 100}
    nearest = optimize.minimize(lambda u: u @ u, [1.0, 0.0, 0.0], constraints=on_limit_state, tol=1e-10)
    return np.sqrt(nearest.fun)


form_diameter = optimize.brentq(lambda diameter: form_beta(diameter) - stats.norm.ppf(RELIABILITY), 20, 30)

diameter = rbo.Decision("diameter", 20, 30)
safe = margin(diameter, *map(rbo.Normal, NAMES, MEANS, STDS)) >= 0
problem = rbo.Problem(minimize=diameter, subject_to=[rbo.P(safe) >= RELIABILITY])

audit = rbo.certify(problem, {diameter: form_diameter})
print(f"FORM's design:\n\n{audit}\n")
print(f"It fails about {audit.failure[0].mid / (1 - RELIABILITY):.1f} times as often as is allowed.\n")

result = rbo.solve(problem, start={diameter: form_diameter})
print(f"The thinnest shaft that is proved reliable:\n\n{result}")
