"""The series that a file offers, and the choice among them."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

from app.errors import BadInput
from app.readers.cells.names import MAX_NAME_CHARS, key, words
from app.readers.context import listed, option, printable, quoted
from app.readers.points import Points


@dataclass
class Choice:
    """A series that is read only once it is chosen. It has a part in each document that holds some of it."""

    aliases: set[str] = field(default_factory=set)
    parts: list[Callable[[], Points]] = field(default_factory=list)


@dataclass
class Catalog:
    format: str
    choices: dict[str, Choice] = field(default_factory=dict)
    main: set[str] = field(default_factory=set)
    """The evident main series, if there is exactly one."""

    def offer(
        self, name: str, read: Callable[[], Points], aliases: Iterable[str] = (), *, main: bool = False
    ) -> None:
        name = printable(name[:MAX_NAME_CHARS]) or "value"
        choice = self.choices.setdefault(name, Choice())
        choice.parts.append(read)
        choice.aliases.update(filter(None, map(key, aliases)))
        if main:
            self.main.add(name)

    def absorb(self, other: "Catalog") -> None:
        for name, choice in other.choices.items():
            for part in choice.parts:
                self.offer(name, part, choice.aliases, main=name in other.main)

    def matching(self, wanted: str) -> list[str]:
        """The series that a name fits best: as it is, loosely spelt, by an alias, or by some of its words."""
        spelling, parts = key(wanted), set(words(wanted))
        tests: list[Callable[[str], bool]] = [
            lambda name: name == wanted,
            lambda name: key(name) == spelling,
            lambda name: spelling in self.choices[name].aliases,
            lambda name: bool(parts) and parts <= set(words(name)),
        ]
        return next((found for test in tests if (found := list(filter(test, self.choices)))), [])

    def choose(self, wanted: str | None, label: str) -> str:
        fitting = self.matching(wanted) if wanted else list(self.choices)
        if len(fitting) == 1:
            return fitting[0]
        if len(main := self.main.intersection(fitting)) == 1:
            return main.pop()
        cause = "holds several series"
        if wanted:
            cause = f"holds {'several series that fit' if fitting else 'no series'} {quoted(wanted)}"
        raise BadInput(
            f"{cause}; choose with {option('select')} from {listed(fitting or self.choices)}", field=label
        )
