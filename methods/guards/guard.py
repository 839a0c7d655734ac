"""What a guard is: a function from the evidence about one row to its doubts, with the words for its check."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from methods.guards.evidence import Evidence


@dataclass(frozen=True)
class Doubt:
    """What a guard saw: a clause that can stand in a sentence."""

    seen: str
    component: str = ""  # empty where it bears on the whole row
    value: float | None = None
    expected: str = ""


Finder = Callable[[Evidence, float], Iterator[Doubt]]  # the number is the guard's limit


@dataclass(frozen=True)
class Guard:
    find: Finder
    expected: str  # where the doubt gives no figure
    advice: str
    on_blanks: bool
    on_own_injections: bool  # not on the calibration or the controls; so a standard passes it on to its samples

    @property
    def key(self) -> str:
        """In the method's `[guards]`."""
        return self.find.__name__

    @property
    def name(self) -> str:
        return self.key.replace("_", " ")


def guard(
    expected: str, advice: str, *, on_blanks: bool = False, on_own_injections: bool = True
) -> Callable[[Finder], Guard]:
    return lambda find: Guard(find, expected, advice, on_blanks, on_own_injections)
