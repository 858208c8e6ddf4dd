"""Our figures beside the paper's Tables III to VII and Figure 7."""

from dataclasses import replace
from pathlib import Path
from statistics import fmean

from app.mechanisms.community.problem import Scheme
from app.mechanisms.community.result import CommunityResult
from app.mechanisms.community.schedule import solve
from app.studies.community import paper
from app.studies.community.generate import HIGH_SOLAR, LOW_SOLAR, Mix, generate
from app.studies.community.real_homes import Terms, problem_from_files
from app.studies.community.runs import Run, billed, patient, run_all
from app.studies.report import Cell, Report, Table

HOMES = 18
"""Stands for the paper's 500. The published objective does not split by home, and is slow at that size."""

NARROW_BAND = (0.375, 0.625)
REAL_TERMS = Terms(grid_fee=0.15, feed_in_price=0.03, storage_kwh=6.4)

Cases = list[tuple[str, Mix, tuple[float, float]]]


def reproduce(seeds: int, data: Path | None, homes: int = HOMES) -> Report:
    base = Mix(homes)
    sized = {
        f"{n * homes // 500} (paper: {n})": (replace(base, homes=n * homes // 500), r)
        for n, r in paper.BY_CUSTOMERS.items()
    }
    stored = {f"{kwh} kWh": (replace(base, storage_kwh=kwh), r) for kwh, r in paper.BY_STORAGE_KWH.items()}
    typed = {f"all type {kind}": (replace(base, types=(kind,)), r) for kind, r in paper.BY_TYPE.items()}
    by_size, by_storage, by_type = map(_in_both_scenarios, (sized, stored, typed))
    runs = run_all((mix for _, mix, _ in by_size + by_storage + by_type), seeds)
    tables = [
        _example(base),
        _ratios("Table IV: cost by number of customers", by_size, runs, _RATIOS_NOTE),
        _smoothing(runs[base], homes),
        _ratios("Table VI: the effect of storage", by_storage, runs),
        _ratios("Table VII: the effect of cars", by_type, runs),
        _fairness(runs[base]),
    ]
    if data and (data / "homes.csv").is_file():
        tables.append(_real_homes(data))
    return Report("Fair community scheduling (Chen and Chang)", _assumptions(seeds, homes), tables)


def _assumptions(seeds: int, homes: int) -> list[str]:
    return [
        f"Communities are generated from Table II. {homes} homes stand for the paper's 500 (see --homes). "
        f"Seeds: {seeds}.",
        "The paper only draws its curves. Our load is a summer day from 25 kW at 03:00 to 137 kW at 19:00, "
        "the loads at which its fuel-cost formula gives its stated 0.9 and 5.4 cents, times U(0.5, 1).",
        "Our solar is a half sine from 06:00 to 20:00 with a peak of 100 kW, times the paper's U(0.2, 1.2) "
        "in scenario 1 and U(0.8, 1.8) in scenario 2. Neither curve is fitted to the paper's results.",
        "Not stated in the paper: storage starts at its minimum and can fill in an hour; the three types "
        "are equally many. No battery charges and discharges in one hour, which the paper allows.",
        "IM is our alone, DREV our single-price, and F-DREV our subsidised. Our fair costs what DREV costs.",
    ]


_RATIOS_NOTE = (
    "IM and DREV are sums of bills over that under F-DREV. The subsidy is what the provider pays because "
    "rank prices do not balance, as a share of F-DREV's bills. With it, F-DREV costs no less than DREV."
)


def _in_both_scenarios(rows: dict[str, tuple[Mix, paper.Ratios]]) -> Cases:
    return [
        (f"scenario {index + 1}, {label}", replace(mix, solar=solar), ratios[index])
        for index, solar in enumerate((LOW_SOLAR, HIGH_SOLAR))
        for label, (mix, ratios) in rows.items()
    ]


def _ratios(title: str, cases: Cases, runs: dict[Mix, list[Run]], note: str = "") -> Table:
    rows: list[list[Cell]] = []
    for label, mix, (alone, single) in cases:
        bills = sum(billed(run.subsidised) for run in runs[mix])
        ratios = [
            sum(billed(run.alone) for run in runs[mix]) / bills,
            alone,
            sum(billed(run.single_price) for run in runs[mix]) / bills,
            single,
            sum(float(run.subsidised.cost) for run in runs[mix]) / bills,
        ]
        subsidy = sum(float(run.subsidised.subsidy) for run in runs[mix]) / bills
        gap = max(1 if run.subsidised.gap is None else run.subsidised.gap for run in runs[mix])
        rows.append([label, *(f"{ratio:.3f}" for ratio in ratios), f"{subsidy:.1%}", f"{gap:.2%}"])
    columns = ["", "IM", "paper", "DREV", "paper", "F-DREV with subsidy", "subsidy", "F-DREV's gap"]
    return Table(title, columns, rows, note)


def _example(mix: Mix) -> Table:
    problem = generate(mix, seed=0)
    problem.customers[0].appliances, problem.customers[0].ev = paper.EXAMPLE_APPLIANCES, paper.EXAMPLE_CAR
    published, fair = (
        solve(problem, scheme, patient()).customers[0].appliances
        for scheme in (Scheme.SUBSIDISED, Scheme.FAIR)
    )
    rows: list[list[Cell]] = [
        [
            f"interruptible {number + 1}" if wish.interruptible else "uninterruptible 1",
            f"{wish.earliest + 1}-{wish.latest}",
            wish.power_kw,
            wish.slots,
            paper.EXAMPLE_HOURS.get(number),
            *(", ".join(str(slot + 1) for slot in ours[number]) for ours in (published, fair)),
        ]
        for number, wish in enumerate(paper.EXAMPLE_APPLIANCES)
    ]
    columns = ["load", "window", "kW", "hours", "paper runs it in", "F-DREV", "fair"]
    return Table(
        "Table III: one customer's loads",
        columns,
        rows,
        "The paper's text gives the hours of two loads only.",
    )


def _smoothing(runs: list[Run], homes: int) -> Table:
    def row(label: str, results: list[CommunityResult], published: tuple[float, ...]) -> list[Cell]:
        size = paper.SMOOTHING_CUSTOMERS
        return [
            label,
            fmean(max(each.grid_kw) for each in results) / homes,
            published[0] / size,
            fmean(min(each.grid_kw) for each in results) / homes,
            published[1] / size,
            fmean(max(each.grid_kw) / fmean(each.grid_kw) for each in results),
            published[2],
            fmean(map(billed, results)) / homes,
            published[3] / size,
            fmean(float(each.subsidy) for each in results) / homes,
            fmean(sum(short.shortfall_kwh for short in each.shortfalls) for each in results) / homes,
        ]

    rows = [row("IM", [run.alone for run in runs], paper.UNSMOOTHED)]
    for case, ((upper, lower), published) in enumerate(paper.SMOOTHED.items(), start=1):
        results = [
            run.under(
                Scheme.SUBSIDISED,
                max_import_kw=max(run.alone.grid_kw) * upper / paper.UNSMOOTHED[0],
                max_export_kw=max(-min(run.alone.grid_kw), 0) * lower / paper.UNSMOOTHED[1],
            )
            for run in runs
        ]
        rows.append(row(f"F-DREV case {case}", results, published))
    columns = [
        "",
        "max kW",
        "paper",
        "min kW",
        "paper",
        "PAR",
        "paper",
        "bill",
        "paper",
        "subsidy",
        "short kWh",
    ]
    note = (
        "For each home, in scenario 2. Our bounds are the same shares of IM's extremes as the paper's. "
        "Short is what a bound leaves unserved or is passed by. "
        "The paper's minimum breaks its own bound in cases 2 and 3."
    )
    return Table("Table V: smoothing", columns, rows, note)


def _fairness(runs: list[Run]) -> Table:
    schemes = {
        "IM": [run.alone for run in runs],
        "DREV": [run.single_price for run in runs],
        "F-DREV, band 1/4 to 3/4": [run.subsidised for run in runs],
        "F-DREV, band 3/8 to 5/8": [run.under(Scheme.SUBSIDISED, price_band=NARROW_BAND) for run in runs],
        "fair": [run.under(Scheme.FAIR) for run in runs],
    }
    claims = ["groups alike", "groups alike", "group 1 pays less", "less apart, dearer in all", None]
    rows: list[list[Cell]] = []
    for (label, results), claim in zip(schemes.items(), claims, strict=True):
        ordered = [sorted(result.customers, key=lambda home: -home.rank) for result in results]
        half = len(ordered[0]) // 2
        groups = [
            [home for each in ordered for home in each[part]] for part in (slice(half), slice(half, None))
        ]
        bills = [fmean(float(home.bill) for home in group) for group in groups]
        savings = [fmean(float(home.bill_alone - home.bill) for home in group) for group in groups]
        subsidy = fmean(float(result.subsidy) / len(result.customers) for result in results)
        rows.append([label, *bills, *savings, subsidy, claim])
    columns = [
        "",
        "group 1 bill",
        "group 2 bill",
        "group 1 saves",
        "group 2 saves",
        "subsidy",
        "the paper says",
    ]
    note = (
        "For each home, in scenario 2; group 1 is the better-ranked half. The paper gives no numbers. "
        "A rank follows solar output, so group 1 pays less even alone; "
        "the savings show what a scheme adds."
    )
    return Table("Figure 7: fairness", columns, rows, note)


def _real_homes(data: Path) -> Table:
    problem = problem_from_files(data / "homes.csv", data / "prices.csv", REAL_TERMS)
    rows: list[list[Cell]] = []
    for scheme in Scheme:
        result = solve(problem, scheme)
        worse_off = sum(home.bill > home.bill_alone for home in result.customers)
        rows.append([scheme.value, billed(result), float(result.subsidy), float(result.cost), worse_off])
    note = (
        f"The files' first day. Assumed: a grid fee of {REAL_TERMS.grid_fee}, a feed-in price of "
        f"{REAL_TERMS.feed_in_price}, and {REAL_TERMS.storage_kwh} kWh of storage in each home."
    )
    columns = ["scheme", "bills", "subsidy", "true cost", "homes paying more than alone"]
    return Table(f"The {len(problem.customers)} homes of {data.name}", columns, rows, note)
