"""The lightest cantilever beam that withstands two uncertain loads with a probability of 0.999."""

import rbo

w, t = rbo.Decision("w", 1, 4), rbo.Decision("t", 1, 4)
strength = rbo.Normal("strength", mean=40_000, std=2_000)
fx = rbo.Normal("fx", mean=500, std=100)
fy = rbo.Normal("fy", mean=1000, std=100)
stress = 600 * fy / (w * t**2) + 600 * fx / (w**2 * t)

problem = rbo.Problem(minimize=w * t, subject_to=[rbo.P(stress <= strength) >= 0.999, t <= 2 * w])
print(rbo.solve(problem, gap=1e-4))
