"""States: cyclic words of links, reduced by their symmetries."""

from lctl.basis.counting import count_states
from lctl.basis.states import Basis

__all__ = ["Basis", "count_states"]
