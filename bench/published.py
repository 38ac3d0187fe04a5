"""Tables 1 to 5 of Martin, Correia and Cruz: for each variant, the K_box that did best and how it did.

The figures are from "A certified Branch & Bound approach for Reliability-Based Optimization problems", section 6.
They were taken in C++ on a 2.2 GHz Intel i7-4702MQ, with a time limit of an hour.
"""

from typing import NamedTuple

from tests.problems.paper import instance

# The values of K_box that the paper tries, without sharing and with it.
SWEPT = {False: (500, 1000, 2000, 5000, 10_000, 20_000), True: (20, 50, 100, 200, 500)}


class Row(NamedTuple):
    """From `seconds` on, the fields are named as in a solution's `stats`."""

    name: str
    level: float
    sharing: bool
    linear_models: bool
    box_iterations: int
    seconds: float
    precision: float
    nodes_left: int
    most_nodes: int
    cells_left: int
    most_cells: int

    @property
    def case(self):
        return instance(self.name, self.level)

    def __str__(self):
        return f"{self.case}-{'shared' if self.sharing else 'unshared'}-{'linear' if self.linear_models else 'plain'}"


ROWS = [
    Row("RBO1", 0.9, False, True, 500, 4.98, 0.0089, 17, 17, 0, 501),
    Row("RBO1", 0.9, True, True, 20, 1.51, 0.0089, 18, 18, 4327, 4327),
    Row("RBO1", 0.9, False, False, 2000, 10.40, 0.0089, 27, 30, 0, 2001),
    Row("RBO1", 0.9, True, False, 200, 5.06, 0.0089, 31, 44, 70_459, 104_323),
    Row("RBO1", 0.99, False, True, 500, 4.84, 0.0063, 9, 17, 0, 501),
    Row("RBO1", 0.99, True, True, 20, 2.12, 0.0063, 13, 23, 3106, 5381),
    Row("RBO1", 0.99, False, False, 2000, 9.85, 0.0063, 17, 34, 0, 2001),
    Row("RBO1", 0.99, True, False, 100, 5.26, 0.0063, 30, 74, 34_379, 95_025),
    Row("RBO2", 0.9, False, True, 500, 5.38, 0.0076, 25, 25, 0, 501),
    Row("RBO2", 0.9, True, True, 20, 1.59, 0.0076, 30, 30, 8129, 8129),
    Row("RBO2", 0.9, False, False, 2000, 6.95, 0.0076, 37, 37, 0, 2001),
    Row("RBO2", 0.9, True, False, 100, 3.39, 0.0076, 48, 48, 66_153, 75_822),
    Row("RBO2", 0.99, False, True, 500, 6.23, 0.0070, 7, 21, 0, 501),
    Row("RBO2", 0.99, True, True, 20, 2.45, 0.0070, 9, 31, 2007, 9904),
    Row("RBO2", 0.99, False, False, 5000, 12.08, 0.0070, 7, 21, 0, 5001),
    Row("RBO2", 0.99, True, False, 500, 5.94, 0.0070, 8, 30, 45_206, 256_892),
    Row("RBO3", 0.9, False, True, 500, 13.06, 0.0099, 43, 43, 0, 494),
    Row("RBO3", 0.9, True, True, 20, 5.11, 0.0099, 54, 55, 16_727, 17_042),
    Row("RBO3", 0.9, False, False, 5000, 21.16, 0.0099, 50, 51, 0, 4953),
    Row("RBO3", 0.9, True, False, 500, 9.14, 0.0099, 64, 64, 465_261, 465_261),
    Row("RBO3", 0.99, False, True, 2000, 29.94, 0.0100, 36, 36, 0, 1996),
    Row("RBO3", 0.99, True, True, 100, 10.51, 0.0100, 36, 37, 44_363, 46_147),
    Row("RBO3", 0.99, False, False, 10_000, 60.76, 0.0100, 91, 92, 0, 9977),
    Row("RBO3", 0.99, True, False, 500, 25.63, 0.0099, 133, 133, 873_046, 875_067),
    Row("RBO4", 0.9, False, True, 500, 9.66, 0.0088, 6, 30, 0, 501),
    Row("RBO4", 0.9, True, True, 50, 8.02, 0.0088, 7, 31, 2839, 13_666),
    Row("RBO4", 0.9, False, False, 20_000, 3600.58, 0.0365, 242, 293, 0, 20_001),
    Row("RBO4", 0.9, True, False, 500, 3600.03, 0.0431, 729, 747, 8_721_110, 8_778_244),
    Row("RBO4", 0.99, False, True, 500, 9.18, 0.0067, 8, 30, 0, 501),
    Row("RBO4", 0.99, True, True, 20, 6.61, 0.0067, 10, 39, 2490, 6588),
    Row("RBO4", 0.99, False, False, 20_000, 3600.80, 0.0276, 228, 259, 0, 20_001),
    Row("RBO4", 0.99, True, False, 500, 3600.06, 0.0370, 303, 522, 3_523_295, 6_249_435),
    Row("RBO5", 0.9, False, True, 500, 7.91, 0.0092, 12, 15, 0, 501),
    Row("RBO5", 0.9, True, True, 20, 3.48, 0.0092, 16, 16, 5317, 5436),
    Row("RBO5", 0.9, False, False, 20_000, 1422.51, 0.0092, 235, 235, 0, 20_001),
    Row("RBO5", 0.9, True, False, 500, 2744.28, 0.0202, 1837, 1840, 23_810_402, 23_839_337),
    Row("RBO5", 0.99, False, True, 500, 10.03, 0.0072, 20, 22, 0, 501),
    Row("RBO5", 0.99, True, True, 20, 5.21, 0.0096, 23, 29, 5803, 8029),
    Row("RBO5", 0.99, False, False, 20_000, 3600.49, 0.0108, 436, 489, 0, 20_001),
    Row("RBO5", 0.99, True, False, 500, 3600.09, 0.0217, 724, 762, 9_216_821, 9_867_993),
]
