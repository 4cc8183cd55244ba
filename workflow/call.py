from lctl.runs.calls import run

run(snakemake)
