from pathlib import Path
from typing import Annotated, Literal

import typer

from fumarole._commands._options import Catalogue, End, Start, parse_period
from fumarole_shared.errors import FumaroleError

Format = Literal["events", "picks", "quakeml", "geojson", "nordic", "training"]
BY_SUFFIX: dict[str, Format] = {".xml": "quakeml", ".qml": "quakeml", ".geojson": "geojson", ".out": "nordic"}


def command(
    catalogue: Catalogue,
    out: Annotated[Path, typer.Option(help="The file to write; a folder for the training format.")],
    format: Annotated[
        Format | None,
        typer.Option(help="By default QuakeML for .xml, GeoJSON for .geojson, Nordic for .out, else events."),
    ] = None,
    start: Start = None,
    end: End = None,
    min_magnitude: Annotated[float | None, typer.Option(help="Leaves out events with none, too.")] = None,
    label: Annotated[list[str] | None, typer.Option(help="Only this label; may be repeated.")] = None,
    rejected: Annotated[bool, typer.Option("--rejected", help="Include what analysts rejected.")] = False,
) -> None:
    """Write a catalogue's events or picks for other programs, or its reviewed events for training."""
    from fumarole._catalogues import existing_catalogue
    from fumarole_collector.export.formats import export
    from fumarole_collector.export.records import EventFilter
    from fumarole_collector.review.training_set import write_training_set

    format = format or BY_SUFFIX.get(out.suffix.lower(), "events")
    if format in ("picks", "training") and (min_magnitude is not None or label):
        raise FumaroleError(f"--min-magnitude and --label do not apply to --format {format}")
    if format == "training" and (start or end):
        raise FumaroleError("--start and --end do not apply to --format training")
    wanted = EventFilter(*parse_period(start, end), min_magnitude, label or (), rejected)
    with existing_catalogue(catalogue) as engine:
        if out.resolve() == Path(engine.url.database or "").resolve():
            raise FumaroleError(f"{out}: is the catalogue itself")
        count = (
            write_training_set(engine, out) if format == "training" else export(engine, format, out, wanted)
        )
    typer.echo(
        f"Wrote {count} {'picks' if format == 'picks' else 'events'} to {out}",
        err=not out.is_file() and not out.is_dir(),
    )
