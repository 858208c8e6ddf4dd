"""One series of prices or power from any file, and solar and wind as shares of their peak."""

from typing import Unpack

import numpy as np

from app.errors import BadInput
from app.readers.catalog import Catalog
from app.readers.cells.measures import Unit, given_unit, names_price
from app.readers.cells.names import key, mentions, vocabulary
from app.readers.context import Context, Kind, Options, listed, option, quoted
from app.readers.files.documents import Document, open_documents, recognised
from app.readers.formats import catalog_of, own
from app.readers.points import Points, assemble, gaps_of
from app.readers.results import Reading, Renewables
from app.readers.source import Source
from app.readers.tables.generation import source_of
from app.readers.times.steps import most_frequent
from app.series import Series

GENERATION_WORDS = vocabulary("renewables renewable generation production value power kw mw")


def read_series(
    source: Source, *, kind: Kind | None = None, currency: str | None = None, **options: Unpack[Options]
) -> Reading:
    """A file's main or selected series. One of another `kind` or `currency` than is asked for is refused."""
    context = Context(kind=kind, currency=currency, **options)
    return series_of(open_documents(source, context), source.label, context)


def series_of(documents: list[Document], label: str, context: Context) -> Reading:
    chosen_documents, wanted = _narrowed(documents, context.select)
    catalog = _catalog(chosen_documents, label, context)
    name = catalog.choose(wanted, label)
    if len(catalog.choices) > 1 and not wanted:
        context.note(f"Took {quoted(name)} as the main series; choose another with {option('select')}.")
    parts = [read() for read in catalog.choices[name].parts]
    unit = _checked_unit(parts, label, context)
    series = assemble(parts, label, context, _advice(chosen_documents))
    return Reading(
        series=series,
        format=catalog.format,
        unit=unit.label,
        currency=unit.currency,
        selected=name,
        choices=list(catalog.choices),
        step_seconds=most_frequent(series.end - series.start),
        gaps=gaps_of(series),
        skipped=context.skipped,
        notes=context.notes,
        timezone=parts[0].timezone,
    )


def _narrowed(documents: list[Document], select: str | None) -> tuple[list[Document], str | None]:
    """`select` may name a sheet or a member of an archive, alone or as `sheet:series`."""
    part, _, rest = (select or "").partition(":")
    named = [document for document in documents if part and key(document.part) == key(part)]
    return (named, rest or None) if named and len(documents) > 1 else (documents, select)


def _advice(documents: list[Document]) -> str:
    if len(documents) == 1:
        return ""
    return (
        f"; to read one part alone, choose with {option('select')} from {listed(d.part for d in documents)}"
    )


def _catalog(documents: list[Document], label: str, context: Context) -> Catalog:
    """The series of all the documents, joined by name: a month's archive holds a file for each day."""
    catalogs = recognised(documents, lambda document: catalog_of(document, context), context)
    formats = list(dict.fromkeys(catalog.format for catalog in catalogs))
    if len(formats) > 1:
        raise BadInput(f"holds files of the formats {listed(formats)}{_advice(documents)}", field=label)
    joined = Catalog(formats[0])
    for catalog in catalogs:
        joined.absorb(catalog)
    if not joined.choices:
        raise BadInput("holds no values", field=label)
    return joined


def _checked_unit(parts: list[Points], label: str, context: Context) -> Unit:
    unit, currency = parts[0].unit, context.currency
    if len({(part.unit.quantity == "price", part.unit.currencies) for part in parts}) > 1:
        raise BadInput(f"mixes the units {listed({part.unit.label: 0 for part in parts})}", field=label)
    if context.unit:
        given = given_unit(context.unit, of_price=unit.quantity == "price")
        if not given.fits(unit):
            raise BadInput(
                f"states the unit {unit.label}, not {quoted(context.unit)}; leave out {option('unit')}",
                field=label,
            )
        unit = unit.paid_in(given.currencies & (unit.currencies or given.currencies))
    if context.kind and (context.kind == "price") != (unit.quantity == "price"):
        wanted = "prices are" if context.kind == "price" else "power is"
        raise BadInput(f"holds values in {unit.label}, and {wanted} needed here", field=label)
    if currency and unit.currencies and currency not in unit.currencies:
        raise BadInput(
            f"the prices are in {unit.currency or unit.label}, and the market's currency is {currency}",
            field=label,
        )
    return unit


def read_renewables(source: Source, **options: Unpack[Options]) -> Renewables:
    """`solar`, `wind` or both, each as shares of its own peak. A file of shares is taken as it is."""
    context = Context(kind="power", wants_shape_only=True, **options)
    documents, wanted = _narrowed(open_documents(source, context), context.select)
    catalog = _catalog(documents, source.label, context)
    shares, timezone = {}, None
    for kind, names in _renewables(catalog, wanted, source.label).items():
        parts = [[read() for read in catalog.choices[name].parts] for name in names]
        if any(part[0].unit.quantity == "price" for part in parts):
            raise BadInput(f"{listed(names)} holds prices, and generation is needed here", field=source.label)
        series = _sum(
            [assemble(part, source.label, context, _advice(documents)) for part in parts], source.label
        )
        timezone = parts[0][0].timezone
        peak = series.value.max()
        as_given = peak <= 0 or (peak <= 1 and parts[0][0].unit.quantity == "plain")
        shares[kind] = Series(
            series.start, series.end, np.maximum(series.value / (1 if as_given else peak), 0)
        )
    return Renewables(shares, list(dict.fromkeys(context.skipped)), context.notes, timezone)


def _renewables(catalog: Catalog, wanted: str | None, label: str) -> dict[str, list[str]]:
    """The series that make up each source. One that names neither counts as solar."""
    if wanted:
        name = catalog.choose(wanted, label)
        return {source_of(name) or "solar": [name]}
    found: dict[str, list[str]] = {}
    for name in catalog.choices:
        if (kind := source_of(name)) and not names_price(name):
            found.setdefault(kind, []).append(name)
    for kind, names in found.items():
        if totals := [name for name in names if key(name) == kind]:
            found[kind] = totals
        elif len(names) > 1 and not all("shore" in key(name) for name in names):
            raise BadInput(
                f"holds several series of {kind}; choose with {option('select')} from {listed(names)}",
                field=label,
            )
    if not found and catalog.format == own.FORMAT and len(catalog.choices) == 1:
        names = list(catalog.choices)
        found = {"solar": names} if mentions(names[0], GENERATION_WORDS) else {}
    if not found:
        raise BadInput(f"has no series named solar or wind, only {listed(catalog.choices)}", field=label)
    return dict(sorted(found.items()))


def _sum(parts: list[Series], label: str) -> Series:
    """Over the intervals of the first part that the others cover too."""
    total = parts[0]
    edges = np.union1d(total.start, total.end)
    value = total.value + sum(
        part.mean_over(edges)[np.searchsorted(edges, total.start)] for part in parts[1:]
    )
    known = ~np.isnan(value)
    if not known.any():
        raise BadInput("its series of wind have no time in common", field=label)
    return Series(total.start[known], total.end[known], value[known])
