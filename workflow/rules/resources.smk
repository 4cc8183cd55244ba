# What the rules that compute ask of a scheduler. docs/cluster.md describes it.


def threads_of(rule):
    return per_job(lambda wildcards: scan.cost(rule, wildcards).threads)


def resources_of(rule):
    return {
        "mem_mb": per_job(lambda wildcards, attempt: scan.cost(rule, wildcards).mem_mb(attempt)),
        "runtime": per_job(
            lambda wildcards, threads, attempt: scan.cost(rule, wildcards).runtime(threads, attempt)
        ),
    }


def batch_of(rule):
    """On a cluster, short jobs of one rule share a submission, as many as the profile says."""
    return per_job(lambda wildcards: rule if scan.cost(rule, wildcards).short else None)
