# What `snakemake --report results/report.html` shows. Its front page is made by lctl/report/.


report: "../report/workflow.rst"


def front_page(files):
    """Called by workflow.rst with Snakemake's record of each file, and only when a report is made."""
    from lctl.report.page import front_page

    return front_page(session.folder, {file.path: file.caption for file in files})


def reported(file):
    """The path of a published file, marked for the report."""
    name = Path(file)
    if name.parent.name == "figures":
        return report(
            session.path(file),
            caption=f"../report/captions/{name.stem}.rst",
            category="Figures",
            labels={"figure": name.stem, "format": name.suffix[1:]},
        )
    category = "Tables" if name.parent.name == "tables" else "Provenance"
    return report(session.path(file), category=category, labels={"file": name.name})
