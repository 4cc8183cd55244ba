"""The base models and field types of the config.

The reader hands every scalar over as text, so a model uses these types in place of float, int and bool.
A validator raises ValueError("it must be …"); the loader puts the key and the value in front.
"""

from __future__ import annotations

import difflib
import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Annotated, Any, ClassVar, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PrivateAttr,
    model_validator,
)

from lctl.parameters import MAX_COUPLING, MAX_K, MAX_M2
from lctl.settings import numbers
from lctl.spacetime import ONE_AXIS, TWO_AXES
from lctl.terms import Term

MAX_LEVELS = 200
NEAR_M2 = 0.1
_SYMBOLS = str.maketrans({"λ": "lambda", "β": "beta", "χ": "chi", "²": "2", "₁": "1", "₂": "2", "₃": "3"})


class UnknownKeyError(ValueError):
    """A key that its mapping does not have."""

    def __init__(self, key: str, known: Sequence[str]) -> None:
        super().__init__(key)
        self.key = key
        self.known = known


def closest(word: str, known: Sequence[str]) -> str | None:
    """The known word nearest to `word`, ignoring case, punctuation and Greek spelling."""
    by_letters = {_letters(name): name for name in known}
    matches = difflib.get_close_matches(_letters(word[:100]), by_letters, n=1, cutoff=0.6)
    return by_letters[matches[0]] if matches else None


def _letters(word: str) -> str:
    return re.sub(r"[\W_]", "", word.lower().translate(_SYMBOLS))


T = TypeVar("T")


def _requiring(holds: Callable[[Any], object], allowed: str) -> AfterValidator:
    def check(value: T) -> T:
        if not holds(value):
            raise ValueError(f"it must be {allowed}")
        return value

    return AfterValidator(check)


def _distinct(values: tuple[Any, ...]) -> tuple[Any, ...]:
    return tuple(sorted(set(values), key=lambda value: (value is None, value)))


def _link_limit(value: object, least: int = 1) -> int | None:
    if value is None or numbers.plain(value) in ("none", "any", "inf", ".inf"):
        return None
    try:
        limit = numbers.whole_number(value)
    except ValueError:
        limit = -1
    if limit < least:
        kind = "a positive whole number" if least else "a whole number from 0"
        raise ValueError(f"it must be {kind}, or null for any number of links")
    return limit


Flag = Annotated[bool, BeforeValidator(numbers.flag)]
Number = Annotated[float, BeforeValidator(numbers.number)]
Positive = Annotated[Number, Field(gt=0)]
NonNegative = Annotated[Number, Field(ge=0)]
Whole = Annotated[int, BeforeValidator(numbers.whole_number)]
Count = Annotated[Whole, Field(ge=1)]
LevelCount = Annotated[Count, Field(le=MAX_LEVELS)]
Tolerance = Annotated[Number, Field(ge=1e-12, le=1e-2)]
Sign = Annotated[Whole, _requiring(lambda sign: sign in (1, -1), "1 or -1")]
Text = Annotated[str, _requiring(lambda text: text.strip() and text.isprintable(), "one line of text")]
# Lets a Literal of lower-case words be written in any case: Annotated[Literal["a", "b"], AnyCase].
AnyCase = BeforeValidator(lambda value: numbers.plain(value) if isinstance(value, str) else value)

Resolution = Annotated[
    Number,
    _requiring(
        lambda K: 0.5 <= K <= MAX_K and not 2 * K % 1, f"an integer or half-integer from 1/2 to {MAX_K}"
    ),
]
LinkLimit = Annotated[int | None, BeforeValidator(_link_limit)]
MesonLinkLimit = Annotated[int | None, BeforeValidator(lambda value: _link_limit(value, 0))]
MassSquared = Annotated[Number, _requiring(lambda m2: 0 <= m2 <= MAX_M2, f"from 0 to {MAX_M2:g}")]
Beta = Annotated[Number, _requiring(lambda beta: 0 <= beta < 0.5, "at least 0 and below 0.5")]
Lambda = Annotated[Number, _requiring(lambda value: abs(value) <= MAX_COUPLING, f"within ±{MAX_COUPLING:g}")]
Lambda3 = Annotated[
    float,
    BeforeValidator(numbers.number_or_infinity),
    _requiring(
        lambda value: abs(value) <= MAX_COUPLING or value > 1e308, f"within ±{MAX_COUPLING:g}, or inf"
    ),
    # JSON has no infinity.
    PlainSerializer(lambda value: "inf" if math.isinf(value) else value, when_used="json"),
]

# One value, a range or a list of both, as a sorted tuple without repeats: Axis[Lambda], Axis[Resolution].
Axis = Annotated[
    tuple[T, ...], Field(fail_fast=True), BeforeValidator(numbers.axis_values), AfterValidator(_distinct)
]
# The same in the order given, for values that label the columns of an array.
Ordered = Annotated[
    tuple[T, ...],
    Field(fail_fast=True),
    BeforeValidator(numbers.axis_values),
    AfterValidator(lambda values: tuple(dict.fromkeys(values))),
]


# Those of the config that is being read, which its truncations, sectors and sections take.
DIMENSIONS: ContextVar[str] = ContextVar("dimensions", default=ONE_AXIS.name)
# The names of its own terms, which are keys wherever the built-in couplings are.
OWN_COUPLINGS: ContextVar[tuple[str, ...]] = ContextVar("own_couplings", default=())


@contextmanager
def in_dimensions(dimensions: str, terms: Iterable[Term] = ()) -> Iterator[None]:
    earlier = DIMENSIONS.set(dimensions), OWN_COUPLINGS.set(tuple(term.name for term in terms))
    try:
        yield
    finally:
        DIMENSIONS.reset(earlier[0])
        OWN_COUPLINGS.reset(earlier[1])


def nearest(scanned: tuple[float, ...], wanted: float | None) -> float:
    """The scanned m² nearest to the one wanted, or else the middle one."""
    centre = scanned[(len(scanned) - 1) // 2] if wanted is None else wanted
    return min(scanned, key=lambda m2: abs(m2 - centre))


def far_from_scanned(key: str, scanned: tuple[float, ...], *wanted: float | None) -> list[str]:
    """A line for each m² that `nearest` would move by more than a rounding."""
    return [
        f"{key} = {m2:g} was not scanned, so the nearest one, {nearest(scanned, m2):g}, is used"
        for m2 in wanted
        if m2 is not None and not math.isclose(m2, nearest(scanned, m2), rel_tol=NEAR_M2)
    ]


class Settings(BaseModel):
    """A mapping whose keys are all known. One that allows extra keys takes the own couplings."""

    model_config = ConfigDict(extra="forbid", frozen=True, validate_default=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, written: object) -> object:
        if isinstance(written, Mapping):
            known = [field.alias or name for name, field in cls.model_fields.items()]
            known += OWN_COUPLINGS.get() if cls.model_config["extra"] == "allow" else ()
            for key in written:
                if key not in known:
                    raise UnknownKeyError(str(key), known)
        return written


class Section(Settings):
    """The settings of one stage. A bare true or false stands for `enabled`."""

    enabled: Flag = Field(True, description="Whether the stage runs.")
    _dimensions: str = PrivateAttr(default_factory=lambda: DIMENSIONS.get())
    # Defaults that differ in 3+1 dimensions, or why the stage has no meaning there.
    four_dimensional: ClassVar[dict[str, object]] = {}
    flat_because: ClassVar[str] = ""

    def check_against(self, config: Any) -> None:
        """Refuses what does not go with the rest of the config. Called only if the stage is on."""

    def notices(self, config: Any) -> list[str]:
        """What the stage leaves out with this config, a line each."""
        return []

    @model_validator(mode="before")
    @classmethod
    def _bare_flag(cls, written: object) -> object:
        if isinstance(written, Section):
            return written
        try:
            settings = written if isinstance(written, Mapping) else {"enabled": numbers.flag(written)}
        except ValueError:
            raise ValueError("it must be true, false, or settings indented below it") from None
        return {**cls.four_dimensional, **settings} if DIMENSIONS.get() == TWO_AXES.name else settings
