# Prints running, success or failed for a job id. Without it, a job that the scheduler kills is never retried.
id=$1

if ! state=$(squeue --noheader --states all --format %T --jobs "$id" 2>&1); then
    case $state in
    # The scheduler has forgotten it, so it has ended. Snakemake then judges it by its files.
    *"Invalid job id"*) state=COMPLETED ;;
    *) state=UNREACHABLE ;;
    esac
fi

case $state in
COMPLETED) echo success ;;
BOOT_FAIL | CANCELLED | DEADLINE | FAILED | NODE_FAIL | OUT_OF_MEMORY | PREEMPTED | TIMEOUT) echo failed ;;
*) echo running ;;
esac
