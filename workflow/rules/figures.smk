# Each stage's figures, as far as the run makes their tables.

from lctl.stages.figures import lattice_levels


def drawable(name, stage):
    return [
        drawing
        for drawing in stage.figures
        if tables(drawing.tables[0], stage=name if stage.on_request else None)
        and drawing.needs in (None, SPACETIME)
    ]


if scan.enabled("figures"):

    with one_line_errors():
        LATTICE = lattice_levels(scan.config.fit, config["dimensions"])

    for name, stage in all_stages().items():
        if drawings := drawable(name, stage):

            rule:
                name:
                    f"draw_{name}"
                input:
                    tables=tables(
                        *(table for each in drawings for table in each.inputs),
                        stage=name if stage.on_request else None,
                    ),
                    marker=stale_marker(f"draw_{name}"),
                output:
                    published(
                        f"draw_{name}",
                        name if stage.on_request else "figures",
                        files=[file for each in drawings for file in each.files],
                    ),
                params:
                    request=request,
                    call="lctl.stages.figures.drawn",
                    stage=name,
                    names=[each.name for each in drawings],
                    m2=config["figures"]["m2"],
                    lattice=LATTICE | ({"name": MESONS_FROM} if name == "mesons" else {}),
                    fit_truncations=[[each.K, each.p_max] for each in scan.config.fit_truncations],
                message:
                    "{rule}"
                shell:
                    CALL


rule figures:
    """Each figure as PDF and PNG, with its caption and the CSV that it plots."""
    input:
        target("figures"),
