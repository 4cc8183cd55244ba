# What a finished run says about itself, and the first page of `snakemake --report`.

FRONT_PAGE = "store/front_page.rst"
CAPTIONS = {path.stem: path.read_text(encoding="utf-8") for path in (WORKFLOW / "report/captions").iterdir()}


# A report of named targets may have no such page.
report: Path(scan.path(FRONT_PAGE)).absolute() if os.path.exists(scan.path(FRONT_PAGE)) else "../report/workflow.rst"


def published_before(*later):
    """Found late, so that it includes the tables of a user's own stages."""
    own = {file for rule in later for file in scan.outputs(rule)}
    return [file for file in scan.target() if file not in own]


rule run_summary:
    input:
        published=lambda _: published_before("run_summary", "front_page"),
        stamp=stamp("run_summary"),
    output:
        published("run_summary", "summary", ["problems"], ["provenance.json", "summary.txt"]),
    log:
        log_of("run_summary"),
    localrule: True
    params:
        config=dict(config),
        notices=scan.notices,
    message:
        "{rule}"
    script:
        tracked("scripts/run_summary.py")


rule front_page:
    input:
        published=lambda _: published_before("front_page"),
        stamp=stamp("front_page"),
    output:
        published("front_page", "summary", files=[FRONT_PAGE]),
    log:
        log_of("front_page"),
    localrule: True
    params:
        captions=CAPTIONS,
    message:
        "{rule}"
    script:
        tracked("scripts/front_page.py")
