"""Fair day-ahead scheduling of a community of homes (F-DREV, after Chen and Chang, 2018).

`schedule.solve` is the entry point. Equation numbers here are the paper's. Power is measured at the
home's wiring and is positive into a device or a home.
"""
