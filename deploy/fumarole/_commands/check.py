from pathlib import Path
from typing import Annotated

import typer


def command(
    waveforms: Annotated[list[Path], typer.Argument(help="Two files, or a folder of event records.")],
    out: Annotated[Path | None, typer.Option(help="Draw the result here, as PNG, PDF or SVG.")] = None,
    published: Annotated[
        bool,
        typer.Option("--published", help="Use the paper's constants, which suit only short blast records."),
    ] = False,
) -> None:
    """Check records of one station for zero drift and for similarity. Prints CSV, one row a pair."""
    import logging
    import sys

    from fumarole._check.plot import draw_checks
    from fumarole._check.records import check_files, list_checks
    from fumarole_shared.files.waveforms import find_files

    # A file named twice is checked against itself.
    checked = check_files([file for path in waveforms for file in find_files([path])], published)
    list_checks(checked, sys.stdout)
    if out:
        draw_checks(checked, published, out)
    drifting, valid = sum(each.verdict.drift for each in checked), sum(each.verdict.valid for each in checked)
    logging.getLogger(__name__).info("of %d pairs, %d drift and %d are valid", len(checked), drifting, valid)
