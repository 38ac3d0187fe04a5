"""What does reliability cost? rbo inside a larger script, whose NumPy function serves arrays and formulas alike."""

import numpy as np

import rbo


def stress(width, thickness, fx, fy):
    return 600 * (fy / thickness + fx / width) / np.multiply(width, thickness)


w, t = rbo.Decision("w", 1, 5), rbo.Decision("t", 1, 5)
moments = {"fx": (500, 100), "fy": (1000, 100), "strength": (40_000, 2_000)}
fx, fy, strength = (rbo.Normal(name, mean, std) for name, (mean, std) in moments.items())
safe = stress(w, t, fx, fy) <= strength

rng = np.random.default_rng(0)
samples = {name: rng.normal(mean, std, 500_000) for name, (mean, std) in moments.items()}

print(f"{'allowed':9}{'least area':20}{'proved failure probability':34}sampled")
results, design = {}, None
for allowed in (1e-2, 1e-3, 1e-4, 1e-6, 1e-9):
    problem = rbo.Problem(minimize=w * t, subject_to=[rbo.P(~safe) <= allowed])
    result = results[allowed] = rbo.solve(problem, start=design)
    design = result.design
    sampled = np.mean(stress(design["w"], design["t"], samples["fx"], samples["fy"]) > samples["strength"])
    print(f"{allowed:<9.0e}{result.objective!s:20}{result.failure[0]!s:34}{sampled:.1e}")
