"""Which stored event each newly associated one continues."""

from fumarole_collector.catalogue.events import Event


def inherit(old: list[Event], new: list[Event]) -> list[tuple[Event, Event | None]]:
    """Gives each new event the row of the old one that it shares most picks with, the elder on a tie.

    Returns the old events that are left over, each with the new one that took most of its picks.
    """
    owners = {key: index for index, event in enumerate(new) for key in event.keys}
    shares: list[tuple[int, int, Event, Event]] = []
    for event in old:
        heirs = [owners[key] for key in event.keys if key in owners]
        shares += [(-heirs.count(heir), event.row["id"], event, new[heir]) for heir in sorted(set(heirs))]
    continued: set[Event] = set()
    successors: dict[Event, Event] = {}
    for _, _, event, heir in sorted(shares, key=lambda share: share[:2]):
        successors.setdefault(event, heir)
        if event not in continued and not heir.row:
            continued.add(event)
            heir.row, heir.arrival_rows = event.row, event.arrival_rows
    return [(event, successors.get(event)) for event in old if event not in continued]
