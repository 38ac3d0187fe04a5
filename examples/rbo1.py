"""RBO1, the first problem of Martin, Correia and Cruz."""

import rbo

y1, y2 = rbo.Decision("y1", 1, 10), rbo.Decision("y2", 1, 10)
z1 = y1 + rbo.Normal("x1", mean=0, std=0.2)
z2 = y2 + rbo.Normal("x2", mean=0, std=0.2)
safe = rbo.all_of(
    z1**2 * z2 / 20 >= 1,
    z1**2 + 8 * z2 <= 75,
    (z1 + z2 - 5) ** 2 / 30 + (z1 - z2 - 12) ** 2 / 120 >= 1,
)

print(rbo.solve(rbo.Problem(minimize=y2, subject_to=[rbo.P(safe) >= 0.99]), gap=1e-2))
