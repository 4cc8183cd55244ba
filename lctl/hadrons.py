"""What models of glueballs and of mesons share: a fit's cut-offs, the lattice spacing, and questions."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from contextvars import ContextVar
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple, Self, TypeVar

from lctl.basis.counting import count_states
from lctl.errors import ArgumentError, Doubt
from lctl.observables.winding import loop_settings
from lctl.parameters import Sector, Truncation, checked_K
from lctl.point import Point
from lctl.solver.cost import require_solvable
from lctl.solver.validity import warn
from lctl.stages import dispersion, grid, string_tension
from lctl.stages.extrapolation import stage as extrapolation
from lctl.stages.questions import settings_of
from lctl.stages.stage import Answer
from lctl.stages.string_tension import StringTension, StringTensionSection
from lctl.support.progress_bar import in_turn
from lctl.tables.columns import Row
from lctl.terms import Term, links_of

Answered = TypeVar("Answered", bound=Answer)


class Watch(NamedTuple):
    """The models that an estimate's function asked for other cut-offs than a fit's, or for winding loops."""

    strays: list[Any]
    loops: list[Any]


WATCH: ContextVar[Watch | None] = ContextVar("watch", default=None)


class Hadrons(Point):
    """A point that answers questions. `method` is the question, which knows its own arguments."""

    @property
    def scheme(self) -> str:
        return self.theory.scheme

    @property
    def counterterm(self) -> float | None:
        """The Δ in use. `estimate_counterterm` finds the best one."""
        return self.theory.counterterm

    @property
    def group(self) -> str:
        return self.theory.group

    @property
    def dimensions(self) -> str:
        return self.theory.dimensions

    @property
    def terms(self) -> tuple[Term, ...]:
        """Your own. Their strengths are among the `couplings`."""
        return self.theory.terms

    @property
    def truncation(self) -> Truncation | None:
        """The cut-offs at which it was fitted, or the finest of several. None unless it comes from a fit."""
        return self.cutoffs.finest if self.cutoffs and self.cutoffs.truncations else None

    @classmethod
    def at(cls, point: Point) -> Self:
        """The model of a point whose values have been checked already."""
        model = object.__new__(cls)
        vars(model).update(vars(point))
        return model

    def __repr__(self) -> str:
        fitted = f"; fitted at {self.truncation}" * bool(self.truncation)
        return f"<{type(self).__name__}: {self.description}{fitted}>"

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a model cannot be changed: use model.replace({name}=...)")

    def _extrapolation(self, method: Any, keys: dict[str, Any]) -> Any:
        asked = self._asked(method, keys)
        for each in asked.truncations:
            require_solvable(each, asked.levels, asked.sectors)
        form = asked.form_at(self, asked.truncations)
        solved = {
            each: grid.lowest_levels(self, each, levels=asked.levels, **asked.solving)
            for each in in_turn(asked.truncations, count_states)
        }
        by_wavefunction = asked.tracking == "wavefunction"
        found = extrapolation.extrapolated(self, solved, form, by_wavefunction, asked.hold_out_above)
        for doubt in extrapolation.untested(found.predictions, asked.hold_out_above):
            warn(doubt)
        return warned(found)

    def _dispersion(self, method: Any, keys: dict[str, Any], answer: Callable[..., Answered]) -> Answered:
        asked = self._asked(method, keys)
        solving = asked.solving
        charges = list(dict.fromkeys(sector["C"] for sector in solving.pop("sectors")))
        require_solvable(asked.truncation, asked.levels, [Sector(C=C) for C in charges])
        if len(asked.sectors) < sum(len(asked.truncation.sectors(Sector(C=C))) for C in charges):
            warn(f"{self.spacetime.symmetry} in sectors has no effect: momentum mixes all levels of one C")
        self._require_spacing(asked, keys)
        found = dispersion.moving_levels(self, asked.truncation, charges, asked.aP, asked.levels, **solving)
        return answer(self, asked.truncation, found["sectors"], self._spacing(asked))

    def _inside(
        self,
        method: Any,
        keys: dict[str, Any],
        solve: Callable[..., dict[str, list[Row]]],
        answer: Callable[..., Answered],
    ) -> Answered:
        """The distributions or the form factors."""
        asked = self._asked(method, keys)
        require_solvable(asked.truncation, asked.levels, asked.sectors)
        self._require_spacing(asked, keys)
        if "sqrt_sigma_MeV" in keys and (self.scale is None or not asked.string_tension.enabled):
            warn("sqrt_sigma_MeV has no effect without a lattice spacing, which takes a scale and a tension")
        own = asked.model_dump(include={"levels", "aQ", "charges"})
        found = solve(self, asked.truncation, **own, **asked.solving)
        units = asked.model_dump(include={"sqrt_sigma_MeV"})
        return warned(answer(self, asked.truncation, found["sectors"], self._spacing(asked), **units))

    def _asked(self, method: Any, keys: dict[str, Any]) -> Any:
        """The validated arguments of a question, with a fit's cut-offs for those that are left out."""
        if not self.cutoffs:
            self._leaves_its_cutoffs()
            return self._settings(method, keys)
        own, loops, fields = self.truncation, loop_settings(self.cutoffs.loops), method.settings.model_fields
        if of_loops := issubclass(method.settings, StringTensionSection):
            self._uses_its_loops()
            keys = loops | keys
        if "string_tension" in fields and isinstance(given := keys.get("string_tension", {}), Mapping):
            keys = keys | {"string_tension": loops | dict(given)}
        if own and "truncations" in fields:
            keys = {"truncations": self.cutoffs.truncations} | keys
        if own and "truncation" in fields and "truncation" not in keys:
            if "K" not in keys:
                self._warn_if_extrapolated()
            keys = {"K": own.K, "p_max": own.p_max} | keys
        asked = self._settings(method, keys)
        if of_loops:
            is_own = tuple(asked.loops()) == self.cutoffs.loops
        else:
            is_own = own is not None and getattr(asked, "truncation", None) == self.cut_at(own.K, own.p_max)
        if not is_own:
            self._leaves_its_cutoffs()
        return asked

    def _settings(self, method: Any, keys: dict[str, Any]) -> Any:
        return settings_of(method, self.theory.dimensions, keys)

    def _spectrum_cutoffs(self, K: Any, p_max: int | None, own: Truncation | None) -> tuple[Any, int | None]:
        """Those given to `spectrum`, or else the fit's `own`."""
        if K is None:
            if own is None:
                raise ArgumentError("spectrum needs K: only a model from a fit has cut-offs of its own")
            K, p_max = own.K, own.p_max if p_max is None else p_max
            self._warn_if_extrapolated()
        if (checked_K(K), p_max) != (own and (own.K, own.p_max)):
            self._leaves_its_cutoffs()
        return K, p_max

    def _warn_if_extrapolated(self) -> None:
        """An estimate takes only differences there."""
        if self.cutoffs and len(self.cutoffs.truncations) > 1 and not WATCH.get():
            doubt = Doubt(
                f"the couplings were fitted to extrapolated levels, and this answer is at {self.truncation}",
                "Its masses differ from the fitted ones, which `extrapolation` gives.",
            )
            warn(doubt)

    def _leaves_its_cutoffs(self) -> None:
        """Called when a question is answered at other cut-offs than the fit's. An estimate must know."""
        if watch := WATCH.get():
            watch.strays.append(self)

    def _uses_its_loops(self) -> None:
        if watch := WATCH.get():
            watch.loops.append(self)

    def _require_loops(self, asked: StringTensionSection) -> None:
        for loop in string_tension.loop_truncations(
            asked.K, [*asked.windings], asked.extra_links, self.dimensions
        ):
            require_solvable(loop, 1)

    def _require_spacing(self, asked: Any, keys: Mapping[str, Any]) -> None:
        """`_spacing` comes last in a question, and this comes first."""
        if not asked.string_tension.enabled:
            return
        if self.scale is not None:
            self._require_loops(asked.string_tension)
        elif "string_tension" in keys:
            warn("string_tension has no effect, since a model without a scale has no lattice spacing")

    def _spacing(self, asked: Any) -> float | None:
        """a²σ, if it is wanted, there is a scale, and the string tension is positive."""
        if self.scale is None or not asked.string_tension.enabled:
            return None
        loops = asked.string_tension
        if self.cutoffs:
            self._uses_its_loops()
            if tuple(loops.loops()) != self.cutoffs.loops:
                self._leaves_its_cutoffs()
        links = Point("", self.theory, self.m2, links_of(self.couplings), None)
        levels = _winding_levels(
            links, loops.K, tuple(loops.windings), loops.extra_links, asked.tolerance, asked.threads
        )
        a2_sigma = warned(StringTension(replace(links, scale=self.scale), **levels)).a2_sigma
        return a2_sigma if a2_sigma > 0 else None


# An estimate asks for a²σ on many models that share their links.
_winding_levels = lru_cache(maxsize=256)(string_tension.winding_levels)


def warned(answer: Answered) -> Answered:
    for doubt in answer.doubts:
        warn(doubt)
    return answer
