# From config.yaml to tables and figures: `snakemake --cores N [--configfile other.yaml] [STAGE]`.


include: "workflow/main.smk"


# Every stage that the config switches on.
rule all:
    default_target: True
    input:
        target(),
    message:
        "all"
