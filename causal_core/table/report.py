"""What was understood of the data, gathered while it is read and checked."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field

from causal_core.errors import DataWarning

Name = str | int


@dataclass
class Report:
    """`notes` are plain facts, `cautions` may change a conclusion, `left_out` gives reasons."""

    notes: list[str] = field(default_factory=list)
    cautions: list[str] = field(default_factory=list)
    left_out: dict[Name, str] = field(default_factory=dict)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def caution(self, text: str) -> None:
        if text not in self.cautions:
            self.cautions.append(text)

    def leave_out(self, reasons: dict[Name, str], *, expected: bool = False) -> None:
        """Record columns that are not variables; `expected` ones are no cause for a warning."""
        self.left_out.update(reasons)
        by_reason: dict[str, list[Name]] = {}
        for name, reason in reasons.items():
            by_reason.setdefault(reason, []).append(name)
        parts = [f"{listed(names)} ({reason})" for reason, names in by_reason.items()]
        if len(parts) > 12:
            parts[12:] = ["and more, listed in left_out"]
        if parts:
            (self.note if expected else self.caution)(f"Left out: {'; '.join(parts)}.")

    def warn(self) -> None:
        """Raise each caution as a DataWarning, at the line that called the public function."""
        for text in self.cautions:
            warnings.warn(text, DataWarning, stacklevel=3)


def listed(names: Iterable[object], most: int = 12) -> str:
    """The names in quotes, cut short after `most` of them."""
    shown = [repr(str(name)) if isinstance(name, str) else str(name) for name in names]
    rest = f" and {len(shown) - most} more" if len(shown) > most else ""
    return ", ".join(shown[:most]) + rest


def counted(number: int, noun: str) -> str:
    """'1 row', '2 rows'."""
    return f"{number} {noun}{'' if number == 1 else 's'}"
