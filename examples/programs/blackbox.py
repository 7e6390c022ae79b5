#!/usr/bin/env python3
"""A blackbox as NOMAD calls it: reads a point from the file that it is given, and prints OBJ PB EB."""

import sys

with open(sys.argv[1]) as point:  # noqa: PTH123
    a, b, n = map(float, point.read().split())
print((a - 1) ** 2 + (b - 2) ** 2 + (n - 2.6) ** 2, a + b - 2, -a)
