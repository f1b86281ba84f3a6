"""The findings as a page of Markdown with its figures."""

from collections.abc import Sequence
from io import BytesIO

from .study import Findings, Plan

PAGE = "validation.md"


def report_files(studies: Sequence[Findings], plan: Plan) -> dict[str, bytes]:
    """The content of each file, by its path within the report's folder."""
    files = {}
    lines = [
        "# Validation",
        "",
        f"Every figure here is from simulated data, with {plan.draws} draws a case and seed "
        f"{plan.seed}. A percentage near 90 has a sampling error of {30 / plan.draws**0.5:.1f} "
        "points. `automark validate --out FOLDER` writes this page, and exits with 1 if a target "
        "is missed; in a checkout, `make validate` writes it to `docs/`.",
    ]
    for study in studies:
        lines += ["", f"## {study.title}", "", study.method, ""]
        for row in (study.header, ["---"] * len(study.header), *study.rows):
            lines.append(f"| {' | '.join(row)} |")
        if study.targets:
            lines += ["", *(f"- {verdict}" for verdict in study.verdicts())]
        for name, (caption, figure) in study.figures.items():
            image = BytesIO()
            figure.savefig(image, format="png", dpi=100)
            files[f"figures/{name}.png"] = image.getvalue()
            lines += ["", f"![{name.replace('-', ' ')}](figures/{name}.png)", "", caption]
    return {**files, PAGE: "\n".join([*lines, ""]).encode()}
