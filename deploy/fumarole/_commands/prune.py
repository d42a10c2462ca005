import time
from typing import Annotated

import typer

from fumarole._commands._options import Catalogue


def command(
    catalogue: Catalogue,
    keep_days: Annotated[int, typer.Option(min=1, max=100_000, help="Snippets older than this are deleted.")],
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say what would be deleted.")] = False,
) -> None:
    """Delete old waveform snippets, except those of reviewed events."""
    from fumarole._catalogues import existing_catalogue
    from fumarole_collector.catalogue.retention import prune_snippets

    with existing_catalogue(catalogue) as engine:
        pruned = prune_snippets(engine, time.time() - keep_days * 86_400, dry_run)
    verb = "Would delete" if dry_run else "Deleted"
    print(f"{verb} {pruned.snippets} snippets ({pruned.size_bytes / 1e6:.1f} MB)")
