# Submits a job script, and prints the scheduler's id for it and nothing else.
set -eu
cores=$1 megabytes=$2 minutes=$3 script=$4

mkdir -p .snakemake/cluster-logs
id=$(sbatch --parsable --cpus-per-task "$cores" --mem "$megabytes" --time "$minutes" \
    --output .snakemake/cluster-logs/%j.log "$script")
echo "${id%%;*}"
