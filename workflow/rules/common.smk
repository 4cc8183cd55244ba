# The two kinds of job: those that compute a stored result, and those that publish tables or figures.

import gc
import inspect
import os
import sys

RUN_JOB = "{sys.executable:q} -m lctl.pipeline.run {output.result:q} {threads} > {log:q} 2>&1"

# A large scan is millions of objects that all stay alive, so frequent collections only cost time.
gc.set_threshold(100_000)


def stored(rule):
    """The pattern of a rule's results. `key` ends in a digest of all that decides the result."""
    return session.path(f"store/{rule}/{{key}}.npz")


def per_job(function):
    """Snakemake works out a function's signature afresh for every job, unless it finds one attached."""
    function.__signature__ = inspect.signature(function)
    return function


@per_job
def job_inputs(wildcards):
    return session.inputs(session.job(wildcards.key))


@per_job
def job_group(wildcards):
    """Short jobs of one rule share a submission, as many as the profile says. A long one goes alone."""
    job = session.job(wildcards.key)
    return job.rule if workflow.group_settings.group_components and job.cost.short else None


@per_job
def job_threads(wildcards):
    return session.job(wildcards.key).cost.threads


@per_job
def job_memory(wildcards, attempt):
    return session.job(wildcards.key).cost.mem_mb(attempt)


@per_job
def job_runtime(wildcards, threads, attempt):
    return session.job(wildcards.key).cost.runtime(threads, attempt)


def target(stage):
    return lambda _: session.target(stage)


def publisher_inputs(job):
    # A table that is asked for by its file name would otherwise pass for up to date because it exists.
    if not os.path.exists(session.path(job.path)):
        workflow.dag.forcefiles.update(session.outputs(job))
    return session.inputs(job)


rule compute:
    """The model for each stage's rules, which change only its output."""
    input:
        job_inputs,
    output:
        result=stored("compute"),
    log:
        session.path("logs/{key}.log"),
    group:
        job_group
    threads: job_threads
    resources:
        mem_mb=job_memory,
        runtime=job_runtime,
    message:
        "{wildcards.key}"
    shell:
        RUN_JOB


# Which tables and figures there are depends on the config, so each publishing job gets its rule here.
# Its stored result records the checksums of its files, and is missing whenever they are out of date.
for publisher in (job for jobs in session.plan.published.values() for job in jobs):

    rule:
        name:
            publisher.rule
        input:
            lambda _, job=publisher: publisher_inputs(job),
        output:
            [reported(file) for file in publisher.files],
            result=session.path(publisher.path),
        log:
            session.path(publisher.log),
        localrule: True
        message:
            publisher.rule
        shell:
            RUN_JOB
