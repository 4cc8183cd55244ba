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
    """The text of a warning, which carries its `advice`: whether it matters, and what to do."""

    advice: str

    def __new__(cls, text: str, advice: str = "") -> Doubt:
        doubt = super().__new__(cls, text)
        doubt.advice = advice
        return doubt

    @property
    def advised(self) -> str:
        return f"{self.removesuffix('.')}. {self.advice}".rstrip()


class PhysicsWarning(UserWarning):
    """The numbers were computed as asked, but should not be taken at face value."""


class PartFailed(PhysicsWarning):
    """Part of a result could not be computed, and is left out."""
