# From config.yaml to tables and figures: `lctl run [CONFIG] [STAGE]`, or `snakemake --cores N [STAGE]`.


include: "workflow/main.smk"


# Every stage that the config switches on.
rule all:
    default_target: True
    input:
        target(),
    message:
        "all"
