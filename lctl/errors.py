"""What lctl raises on purpose. Each message is one line and names the cause."""

from __future__ import annotations


class LctlError(Exception):
    """Base of every error that lctl reports without a traceback."""


class InputError(LctlError, ValueError):
    """A parameter, config or data file that cannot be used."""


class ArgumentError(InputError, TypeError):
    """An argument of the wrong kind, or with an unknown name."""


class TooLargeError(LctlError, MemoryError):
    """A problem that would not fit in the memory available."""


class ConvergenceError(LctlError, RuntimeError):
    """A solver stopped short of its tolerance."""


class StoredFileError(LctlError, OSError):
    """A stored result is damaged, or was written by a later release."""


class NoResult(LctlError):
    """A calculation has no answer at this point. A scan stores the reason, and goes on."""


class Doubt(str):
    """The text of a warning, which carries its `advice`: whether it matters, and what to do.

    Its `kind` is what it shares with like doubts, without their particulars. Code compares that, and never
    searches the text. Raise it as `warnings.warn(doubt, PhysicsWarning)`, or as the message of an error.
    """

    advice: str
    kind: str

    def __new__(cls, text: str, advice: str = "", kind: str = "") -> Doubt:
        doubt = super().__new__(cls, text)
        doubt.advice, doubt.kind = advice, kind or str(text)
        return doubt

    @classmethod
    def of(cls, cause: str | BaseException) -> Doubt:
        """The doubt that a warning or an error was raised with. Plain text has no advice."""
        given = cause.args[0] if isinstance(cause, BaseException) and cause.args else cause
        return given if isinstance(given, Doubt) else cls(str(cause))

    def reworded(self, text: str) -> Doubt:
        return Doubt(text, self.advice, self.kind)

    @property
    def advised(self) -> str:
        return f"{self.removesuffix('.')}. {self.advice}".rstrip()


class PhysicsWarning(UserWarning):
    """The numbers were computed as asked, but should not be taken at face value."""

    def __str__(self) -> str:
        given = self.args[0] if self.args else None
        return given.advised if isinstance(given, Doubt) else super().__str__()


class PartFailed(PhysicsWarning):
    """Part of a result could not be computed, and is left out."""
