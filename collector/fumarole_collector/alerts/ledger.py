"""Opens and closes alerts. All of their state is in the catalogue, so a restart changes nothing."""

from typing import Any

from sqlalchemy import Connection, Row, insert, select, update

from fumarole_collector.alerts.rules import Reading, Survey
from fumarole_collector.catalogue.tables.alerts import alerts


def update_alerts(connection: Connection, survey: Survey, now_s: float, clear_s: float) -> list[Row[Any]]:
    """Returns the alerts that have just opened or closed."""
    readings = {(each.rule, each.subject): each for each in survey.readings}
    turned = []
    for alert in connection.execute(select(alerts).where(alerts.c.closed_s.is_(None))).all():
        reading = readings.pop((alert.rule, alert.subject), None)
        changes = _changes(alert, reading, survey.blind, now_s, clear_s)
        if any(getattr(alert, name) != value for name, value in changes.items()):
            changed = connection.execute(
                update(alerts).where(alerts.c.id == alert.id).returning(alerts), changes
            ).one()
            turned += [changed] if changed.closed_s is not None else []
    for reading in readings.values():
        if reading.high:
            row = {name: getattr(reading, name) for name in ("rule", "subject", "value", "threshold")}
            turned.append(
                connection.execute(insert(alerts).returning(alerts), row | {"opened_s": now_s}).one()
            )
    return turned


def _changes(
    alert: Row[Any], reading: Reading | None, blind: bool, now_s: float, clear_s: float
) -> dict[str, Any]:
    value = max(alert.value, reading.value) if reading else alert.value
    # A swarm is not over just because the stations that saw it have failed.
    unknown = blind and alert.rule in ("swarm", "rsam", "tremor")
    if unknown or (reading and not reading.calm):
        return {"value": value, "calm_since_s": None}
    calm_since_s = now_s if alert.calm_since_s is None else alert.calm_since_s
    return {"calm_since_s": calm_since_s, "closed_s": now_s if now_s - calm_since_s >= clear_s else None}
