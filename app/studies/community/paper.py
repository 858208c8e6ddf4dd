"""The figures that the paper prints (Chen and Chang, IEEE Transactions on Smart Grid, 2018)."""

from app.mechanisms.community.problem import Appliance, Car

# Cost under IM and under DREV over the cost under F-DREV: in scenario 1, then in scenario 2.
Ratios = tuple[tuple[float, float], tuple[float, float]]
BY_CUSTOMERS: dict[int, Ratios] = {
    500: ((1.069, 1.055), (1.187, 1.142)),
    1000: ((1.067, 1.054), (1.184, 1.140)),
    1500: ((1.068, 1.054), (1.184, 1.140)),
}
BY_STORAGE_KWH: dict[int, Ratios] = {
    0: ((1.05, 1.04), (1.13, 1.11)),
    10: ((1.07, 1.05), (1.19, 1.14)),
    90: ((1.16, 1.11), (1.53, 1.32)),
}
BY_TYPE: dict[int, Ratios] = {
    1: ((1.074, 1.065), (1.204, 1.145)),
    2: ((1.069, 1.054), (1.186, 1.140)),
    3: ((1.065, 1.054), (1.178, 1.140)),
}

# Table V, for 500 customers: highest and lowest exchange in kWh, peak to average, and cost.
SMOOTHING_CUSTOMERS = 500
UNSMOOTHED = (52861.61, -26186.0, 3.69, 13201.02)
SMOOTHED = {
    (52000, -24000): (52000.0, -24000.0, 3.63, 11134.63),
    (51250, -22500): (51250.0, -24000.0, 3.58, 11149.45),
    (50500, -21000): (50500.0, -24000.0, 3.52, 11171.59),
}

# Table III's customer. The paper counts hours from 1, and includes the last.
EXAMPLE_APPLIANCES = [
    Appliance(earliest=first - 1, latest=last, power_kw=power_kw, slots=slots, interruptible=number < 5)
    for number, (first, last, power_kw, slots) in enumerate(
        [(10, 13, 2, 3), (15, 22, 2, 3), (5, 17, 4, 2), (21, 24, 3, 3), (1, 20, 1, 3), (8, 21, 5, 2)]
    )
]
EXAMPLE_HOURS = {4: "11, 15, 16", 5: "15, 16"}
EXAMPLE_CAR = Car(
    arrival=9,
    departure=21,
    capacity_kwh=24,
    min_kwh=4.8,
    level_kwh=8,
    target_kwh=23,
    power_kw=4,
    efficiency=0.95,
    v2g=True,
)
