"""The figures that Chung, Maharjan, Zhang, Eliassen and Strunz published in their section 5."""

TITLE = "The internal market (Chung, Maharjan, Zhang, Eliassen and Strunz)"

SIZES = (50, 100, 200)
USUAL_SIZE = 100
OUTSIDE_LIMIT_KW = 160.0
"""E^max: 40 kWh a slot, at every size."""
TRICKLE_KW = 1.0
"""P^min."""

GRID_PRICE = 0.60
BASE_PRICE = 0.15
DEMAND_KWH = 20.0
HOURS_LEFT = {"14:00": 2.0, "15:00": 1.0, "15:15": 0.75, "15:30": 0.5, "15:45": 0.25}
TABLE_3 = {
    "1-1": (50.0, 0.0, (15.00, 15.00, 15.00, 15.00, 60.00)),
    "1-2": (10.0, 0.0, (15.00, 45.00, 60.00, 60.00, 60.00)),
    "1-3": (50.0, 5.0, (15.00, 15.00, 15.00, 15.00, 27.00)),
    "1-4": (10.0, 5.0, (15.00, 30.00, 40.71, 60.00, 60.00)),
}
"""By case: E_base, the swap rate, and the bids in cents."""

SELLERS_PERCENT = 210
DRIVERS_PERCENT = -47
SWAPPERS_PERCENT = -140

TABLE_4 = {
    (50, 2): (5.96, 16.33, 1.80),
    (50, 3): (11.21, 23.92, 1.70),
    (100, 2): (5.86, 21.61, 1.76),
    (100, 3): (7.48, 29.78, 1.54),
    (200, 2): (8.12, 25.00, 1.59),
    (200, 3): (11.52, 37.14, 1.49),
}
"""By members and type: mean kW, highest kW, and hours of charging."""

TABLE_5 = {
    50: (18.22, (162.48, 240.52, 153.64)),
    100: (33.84, (327.62, 346.95, 317.49)),
    200: (122.43, (478.27, 551.56, 531.18)),
}
"""By members: the operator's profit, and the kWh from each area."""

TABLE_6 = {4: (32.47, 135), 8: (34.69, 152), 12: (35.43, 161), 16: (36.37, 185), 20: (36.26, 212)}
"""By W: the profit, and microseconds of computing."""

TABLE_7 = {"algorithm": (33.70, 20.63), "peer_to_peer": (48.49, 37.11), "offline": (-8.19, 19.48)}
"""The profit, and the kWh from outside."""
