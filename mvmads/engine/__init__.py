"""MV-MADS as generators that yield trial designs and receive their evaluations. Nothing here does I/O.

`iteration` is the place to start reading.
"""
