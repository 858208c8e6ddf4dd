"""Times one slot of the broker at 100,000 participants against a NumPy sort of that many numbers.

Run: python benchmarks/broker.py
"""

import time
import timeit
from dataclasses import replace
from functools import partial

import numpy as np

from app.mechanisms.broker.clearing import clear, solve
from app.mechanisms.broker.schemas import BrokerProblem, Scheme
from app.studies.broker.generated import generated_book

PARTICIPANTS = 100_000
TARGET_RATIO = 20
SUPPLIES_KWH = {"plentiful": 160, "tight": 60, "load is shed": 4}


def cpu_seconds(work, repeat=15):
    return min(timeit.repeat(work, timer=time.process_time, number=1, repeat=repeat))


def clear_afresh(book, scheme):
    # A copy has cached nothing, so the pass over the cars is timed too.
    clear(replace(book), scheme)


def as_problem(book):
    socs = np.split(book.soc, np.cumsum(book.cars)[:-1])
    return BrokerProblem(
        **book.terms.model_dump(),
        sellers=[{"id": str(n), "energy_kwh": kwh} for n, kwh in enumerate(book.energy_kwh.tolist())],
        facilities=[
            {"id": str(n), "demand_kwh": kwh, "soc": soc.tolist()}
            for n, (kwh, soc) in enumerate(zip(book.demand_kwh.tolist(), socs, strict=True))
        ],
    )


def main():
    sort = cpu_seconds(partial(np.sort, np.random.default_rng(0).random(PARTICIPANTS)))
    print(f"NumPy sort of {PARTICIPANTS:,} numbers: {sort * 1000:.2f} ms")
    ratios = []
    for name, energy_kwh in SUPPLIES_KWH.items():
        book = generated_book(0, PARTICIPANTS // 2, PARTICIPANTS // 2, energy_kwh)
        for scheme in Scheme:
            seconds = cpu_seconds(partial(clear_afresh, book, scheme))
            ratios.append(seconds / sort)
            print(f"{name:>12}, {scheme:<9} {seconds * 1000:6.1f} ms {ratios[-1]:5.1f} sorts")
    seconds = cpu_seconds(partial(solve, as_problem(book)), repeat=1)
    print(f"From and to one Python object a participant: {seconds:.2f} s, {seconds / sort:.0f} sorts")
    if max(ratios) > TARGET_RATIO:
        raise SystemExit(f"Missed: the clearing should take at most {TARGET_RATIO} sorts")


if __name__ == "__main__":
    main()
