# What the rules that compute ask of a scheduler. docs/cluster.md describes it.


resource_scopes:
    turn="local",


# A submission is not told the profile's limit, and would start as many members as the run has cores.
if workflow.remote_exec:
    workflow.register_resource("turn", 1)


def threads_of(rule):
    return per_job(lambda wildcards: scan.cost(rule, wildcards).threads)


def resources_of(rule):
    return {
        "mem_mb": per_job(lambda wildcards, attempt: scan.cost(rule, wildcards).mem_mb(attempt)),
        "runtime": per_job(
            lambda wildcards, threads, attempt: scan.cost(rule, wildcards).runtime(threads, attempt)
        ),
        # The cluster profiles allow one at a time in each submission. Elsewhere there is no limit.
        "turn": 1,
    }


def batch_of(rule):
    """On a cluster, short jobs of one rule share a submission, as many as the profile says."""
    return per_job(lambda wildcards: rule if scan.cost(rule, wildcards).short else None)


def kept(file):
    """A cluster job is forced to run, but must not begin by deleting what another attempt has finished."""
    return update(file) if workflow.remote_exec else file
