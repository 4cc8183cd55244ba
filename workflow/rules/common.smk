# The two kinds of job: those that compute a stored result, and those that publish tables or figures.

import os
import sys

RUN_JOB = "{sys.executable:q} -m lctl.pipeline.run {output.result:q} {threads} > {log:q} 2>&1"


def stored(rule):
    """The pattern of a rule's results. `key` ends in a digest of all that decides the result."""
    return session.path(f"store/{{kind,{rule}}}/{{key,[^/]+}}.npz")


def planned(wildcards):
    return session.job(wildcards.kind, wildcards.key)


def submission_group(wildcards):
    """Short jobs of one rule share a submission, as many as the profile says. A long one goes alone."""
    grouped = workflow.group_settings.group_components and planned(wildcards).cost.short
    return wildcards.kind if grouped else None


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
        lambda wildcards: session.inputs(planned(wildcards)),
    output:
        result=stored("compute"),
    log:
        session.path("logs/{kind}/{key}.log"),
    group:
        submission_group
    threads: lambda wildcards: planned(wildcards).cost.threads
    resources:
        mem_mb=lambda wildcards, attempt: planned(wildcards).cost.mem_mb(attempt),
        runtime=lambda wildcards, threads, attempt: planned(wildcards).cost.runtime(threads, attempt),
    message:
        "{wildcards.kind} {wildcards.key}"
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
