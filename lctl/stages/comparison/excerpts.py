"""What the report shows of comparison.csv: the paper's three tables beside ours, and every verdict."""

from __future__ import annotations

from collections import Counter

from lctl.stages.comparison.verdicts import AGREES, DIFFERS, NOT_COMPARABLE, VERDICTS
from lctl.stages.spin import table_2_labels
from lctl.stages.stage import Excerpt
from lctl.tables.columns import TextRow
from lctl.tables.grouping import grouped

DIFFERING_COLUMNS = ("place", "quantity", "m2", "P1", "C", "level", "published", "ours", "reason")
TABLE_1 = {"lambda1": "λ1", "lambda2": "λ2", "scale": "scale", "c": "link rate"}
TABLE_3 = {"a2_sigma": "a²σ", "b_over_sigma": "intercept"}
NOT_FOR_NEW_WORK = (
    "These numbers use scheme “paper”, which repeats the paper's approximations. Its matrix elements are "
    "expanded to first order in the endpoint exponent β, and it has no mass counterterm. Its levels "
    "keep drifting as the resolution K grows, and may have no limit: that is why the extrapolation errors "
    "further down are so large. The paper's couplings also miss Lorentz invariance. For new work, start from "
    "configs/converged.yaml, which uses scheme “dressed” and fits the speed of light too."
)


def compared_masses(rows: list[TextRow]) -> list[TextRow]:
    """Those of Table 2. There are none unless the run has the paper's settings."""
    masses = (row for row in rows if (row["place"], row["quantity"]) == ("Table 2", "M2_over_sigma"))
    return [row for row in masses if row["verdict"] != NOT_COMPARABLE]


def answer(rows: list[TextRow]) -> list[str]:
    """Whether we get the paper's numbers, in a sentence or two."""
    counts = Counter(row["verdict"] for row in rows)
    sentences = [
        f"Of the paper's {len(rows)} numbers, {counts[AGREES]} agree with this run, "
        f"{counts[DIFFERS]} differ, and {counts[NOT_COMPARABLE]} cannot be compared."
    ]
    if masses := compared_masses(rows):
        worst = max(abs(_percent(row)) for row in masses)
        sentences.append(f"The {len(masses)} values of M²/σ in its Table 2 are reproduced to {worst:.2f} %.")
    return sentences


def opening(rows: list[TextRow]) -> list[Excerpt]:
    if not compared_masses(rows):
        return []
    return [
        Excerpt("Do we get the paper's numbers?", " ".join(answer(rows))),
        Excerpt(
            "Table 1: the scaling trajectory",
            "The paper fits its couplings to a lattice spectrum that it does not print. Ours are fitted to "
            "the spectrum of this run's config, so they can only come close, and they are empty where our "
            "trajectory ends. The link rate, the paper's c, is computed at the paper's couplings.",
            _by_m2(rows, "Table 1", TABLE_1),
        ),
        Excerpt(
            "Table 2: the glueballs",
            "At the paper's couplings for m² = 0.065. The paper gives only a lower bound on λ3, and our "
            "value was chosen to match this table. Each state also has the probabilities of six shapes of "
            "loop, and its row differs if any one of these seven numbers does. Each number has its own "
            "tolerance, from the rounding of the paper's digits and couplings.",
            _glueballs(rows),
        ),
        Excerpt(
            "Table 3: the string tension",
            "At the paper's couplings. A loop that winds n times has M²/σ = a²σ n² + intercept.",
            _by_m2(rows, "Table 3", TABLE_3),
        ),
        Excerpt("Why this scheme is not for new work", NOT_FOR_NEW_WORK),
    ]


def verdicts(rows: list[TextRow]) -> list[Excerpt]:
    counts = Counter((row["place"], row["verdict"]) for row in rows)
    tally = [
        {"place": place} | {verdict: str(counts[place, verdict] or "") for verdict in VERDICTS}
        for place in dict.fromkeys(row["place"] for row in rows)
    ]
    differing = [{name: row[name] for name in DIFFERING_COLUMNS} for row in rows if row["verdict"] == DIFFERS]
    return [
        Excerpt("Every number of hep-ph/9704408", answer(rows)[0], tally),
        Excerpt("The numbers that differ", "" if differing else "None.", differing),
    ]


def _percent(row: TextRow) -> float:
    return 100 * float(row["difference"]) / float(row["published"])


def _beside(row: TextRow, name: str) -> dict[str, str]:
    return {f"{name}, paper": row["published"], f"{name}, ours": row["ours"] and f"{float(row['ours']):.3f}"}


def _verdict(rows: list[TextRow]) -> dict[str, str]:
    """One difference is enough."""
    found = {row["verdict"] for row in rows}
    return {"verdict": next(each for each in (DIFFERS, AGREES, NOT_COMPARABLE) if each in found)}


def _by_m2(rows: list[TextRow], place: str, names: dict[str, str]) -> list[TextRow]:
    table: list[TextRow] = []
    wanted = (row for row in rows if row["place"] == place and row["quantity"] in names)
    for own in grouped(wanted, lambda row: row["m2"]):
        cells = {"m²": own[0]["m2"]}
        for row in own:
            cells |= _beside(row, names[row["quantity"]])
        judged = all(row["verdict"] != NOT_COMPARABLE for row in own)
        table.append(cells | (_verdict(own) if judged else {}))
    return table


def _glueballs(rows: list[TextRow]) -> list[TextRow]:
    def level(row: TextRow) -> tuple[str, ...]:
        return row["P1"], row["C"], row["level"]

    labels = {tuple(map(str, place)): label.state for place, label in table_2_labels().items()}
    table: list[TextRow] = []
    for mass in compared_masses(rows):
        own = [row for row in rows if row["place"] == "Table 2" and level(row) == level(mass)]
        shapes = [abs(float(row["difference"])) for row in own if row is not mass and row["difference"]]
        cells = {
            "difference": f"{_percent(mass):+.2f} %",
            "largest difference in a probability": f"{max(shapes):.4f}" if shapes else "",
        }
        misses = [
            f"{float(row['ours']):.4g} for the paper's {row['published']}"
            for row in own
            if row["verdict"] == DIFFERS
        ]
        cells |= _verdict(own) | {"where": "; ".join(misses)}
        table.append({"state": labels[level(mass)]} | _beside(mass, "M²/σ") | cells)
    return table
