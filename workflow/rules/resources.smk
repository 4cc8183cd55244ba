# How lctl's rules run, and what they ask of a scheduler. docs/cluster.md describes it.

import shlex
import sys

from lctl.runs import client


resource_scopes:
    turn="local",


# A submission is not told the profile's limit, and would start as many members as the run has cores.
if workflow.remote_exec:
    workflow.register_resource("turn", 1)


def threads_of(rule=None):
    return per_job(lambda wildcards: scan.cost(wildcards).threads)


def resources_of(rule=None):
    return {
        "mem_mb": per_job(lambda wildcards, attempt: scan.cost(wildcards).mem_mb(attempt)),
        "runtime": per_job(
            lambda wildcards, threads, attempt: scan.cost(wildcards).runtime(threads, attempt)
        ),
        # The cluster profiles allow one at a time in each submission. Elsewhere there is no limit.
        "turn": 1,
    }


def batch_of(rule=None):
    """On a cluster, short jobs of one rule share a submission, as many as the profile says."""
    return per_job(lambda wildcards: scan.rule_of(wildcards) if scan.cost(wildcards).short else None)


def surviving_retries(file):
    """A cluster job is forced to run, but must not begin by deleting what another attempt has finished."""
    return update(file) if workflow.remote_exec else file


@per_job
def request(wildcards, input, output, threads):
    inputs = {name: files if isinstance(files, str) else list(files) for name, files in input.items()}
    text = scan.request(dict(wildcards.items()), inputs, list(output), threads)
    # The same JSON, but it cannot end the script that holds it in Snakemake's report.
    return shlex.quote(text.replace("<", r"\u003c"))


PYTHON, CLIENT = shlex.quote(sys.executable), shlex.quote(client.__file__)
CALL = "printf %s {params.request} | {PYTHON} -I -S {CLIENT} {PYTHON}"

# The two kinds of rule. Each of lctl's inherits from one, and adds its inputs, outputs and params.


rule lctl_compute:
    group:
        batch_of()
    threads: threads_of()
    resources:
        **resources_of(),
    params:
        request=request,
    shell:
        CALL


rule lctl_tabulate:
    params:
        request=request,
    message:
        "{rule}"
    shell:
        CALL
