# The helpers that every rule uses. docs/extending.md shows them at work, and lctl/runs/scan.py why.

import inspect
import os
from dataclasses import replace
from functools import cache
from pathlib import Path

from lctl.errors import InputError
from lctl.runs import folder, points
from lctl.stages import costs
from lctl.stages.costs import Cost
from lctl.runs.points import CUTOFFS, POINT, as_text, cutoffs
from lctl.runs.scan import SCRATCH, Published, Stored, one_line_errors
from lctl.spacetime import spacetime

THEORY = scan.config.theory.columns
SPACETIME = spacetime(config["dimensions"])
MASSES = [as_text(m2) for m2 in scan.config.m2]


def per_job(function):
    """Snakemake works out a function's signature afresh for every job, unless it finds one attached."""
    function.__signature__ = inspect.signature(function)
    return function


def truncation_of(wildcards):
    return points.truncation_of(wildcards, config["dimensions"])


class AnyJob(dict):
    __getattr__ = dict.get


SAMPLE_JOB = AnyJob(m2="0", source="given", couplings="", K="2", p_max="2")


def definition(name, job=SAMPLE_JOB):
    """A rule's params and input files. Input functions are asked about one job."""
    # While this module is read, its rules are not yet among the user's.
    defined = getattr(all_rules if ALL_READ else rules, name)
    inputs = [files for key, files in defined.input.items() if key not in ("marker", "stamp")]
    inputs = [files(job) if callable(files) else files for files in inputs]
    files = [str(file) for each in inputs for file in ([each] if isinstance(each, str) else each)]
    params = WRITTEN_PARAMS.get(name, defined.params)
    return {key: value for key, value in params.items() if key != "request"}, files


scan.definition = definition


def tracked(script):
    """The script of a user's stage, named after its rule. An edit to it, or to a file that it names, reruns it."""
    return scan.script(Path(script))


# Rules that compute.


def stored(rule, wildcards, cost=Cost()):
    """The output of a rule that computes. `cost` is a `Cost`, or a function from the wildcards to one."""
    pattern = scan.path(f"store/{rule}/{{digest}}/{wildcards}.npz")
    scan.stored[rule] = Stored(pattern, cost if callable(cost) else lambda _: cost)
    return surviving_retries(
        pattern.replace("{digest}", "{digest,[0-9a-f]+}")
        .replace("{source}", "{source,[^/]+}")
        .replace("{m2}", "{m2,[^/]+}")
    )


def result(rule, **known):
    """Another rule's result, as an input."""
    path = scan.pattern(rule)
    for name, value in known.items():
        path = path.replace(f"{{{name}}}", str(value))
    return path


@per_job
def unless_stored(wildcards):
    """An input that takes a job out of the run if its result is there, whatever has become of its inputs.

    A result's name says what made it, so it is never out of date. Snakemake takes a file as it stands if
    its rule has an input that nothing can make.
    """
    if not (wildcards.get("digest") and lifecycle.executes):
        return []
    asked, file = workflow.dag_settings, scan.pattern(scan.rule_of(wildcards)).format_map(wildcards)
    if not os.path.exists(file):
        return []
    # A cluster job is one of `target_jobs`.
    named = asked.forceall or asked.target_jobs or is_among(file, asked.targets)
    return [] if named or is_forced(file) else str(SCRATCH / "already-stored")


def is_among(file, names):
    return any(os.path.abspath(file) == os.path.abspath(name) for name in names)


@cache
def is_forced(file):
    """Whether the command line forces the job that makes this file, or a job that leads to it."""
    asked = workflow.dag_settings
    forced = [*asked.forcerun, *(asked.targets if asked.forcetargets else ())]
    if not (maker := forced and next((each for each in workflow.rules if each.is_producer(file)), None)):
        return False
    if maker.name in forced or is_among(file, forced):
        return True
    # With no digest, `unless_stored` leaves the job its inputs.
    job = AnyJob(maker.get_wildcards(file), digest=None)
    inputs = (
        definition(maker.name, job)[1] if maker.name in scan.stored or maker.name in scan.published else ()
    )
    return any(is_forced(each.format_map(job)) for each in inputs)


@per_job
def fitted_point(wildcards):
    """The input that holds a point's couplings, if they are fitted. It does the work of `unless_stored` too."""
    return unless_stored(wildcards) or (
        result("fit_point", m2=wildcards.m2) if wildcards.source == "fit" else []
    )


def log_of(rule):
    return folder.log_of(scan.folder, scan.stored[rule].pattern if rule in scan.stored else scan.record(rule))


def sectors_cost(section):
    return costs.solve_cost(section.truncation, scan.config.sectors, section.levels)


# Rules that write tables and figures.


def results(rule, jobs):
    """An input: the results of a rule at each of these sets of wildcards."""
    return lambda _: scan.results(rule, jobs)


def one_result(rule, **wildcards):
    return lambda _: scan.results(rule, [wildcards])[0]


def at_points(rule, truncations=None):
    """An input: the results of a rule at every coupling point, and at each of these truncations."""
    cuts = [cutoffs(each) for each in truncations] if truncations else [{}]
    return lambda _: scan.results(rule, [point | cut for point in scan.points for cut in cuts])


def tables(*names, stage=None):
    """An input: those of these tables that the run makes, with the records of their checksums."""
    made = {name: rule for name, rule in scan.table_rules(stage).items() if name in names}
    return [
        *(scan.path(f"tables/{name}.csv") for name in made),
        *map(scan.record, dict.fromkeys(made.values())),
    ]


def stale_marker(rule):
    """The input that makes a rule run if its tables are out of date, whatever the dates of the files."""
    return lambda _: ancient(scan.marker(rule)) if scan.is_current(rule) else scan.marker(rule)


# Its released name.
stamp = stale_marker


def published(rule, stage, tables=(), files=()):
    """The output of a rule that writes for people, as part of a stage's target."""
    files = [*(f"tables/{name}.csv" for name in tables), *files]
    scan.published[rule] = Published(stage, files)
    return [*map(reported, files), scan.record(rule)]


def reported(file):
    name, path = Path(file), scan.path(file)
    if name.parent.name == "figures":
        labels = {"figure": name.stem, "format": name.suffix[1:]}
        return report(path, caption=scan.caption(name.stem), category="Figures", labels=labels)
    if name.parent.name == "store" or file == folder.REPORT:
        return path
    category = "Tables" if name.parent.name == "tables" else "Provenance"
    return report(path, category=category, labels={"file": name.name})


def target(stage=None):
    return lambda _: scan.target(stage)
