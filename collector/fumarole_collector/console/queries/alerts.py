"""Alerts, as the console shows them."""

from sqlalchemy import Connection, func, select

from fumarole_collector.catalogue.tables.alerts import alert_notices, alerts
from fumarole_collector.console.schema import Alert


def list_alerts(connection: Connection, most_closed: int) -> list[Alert]:
    """Every open alert, then those that closed last."""
    still_open = select(alerts).where(alerts.c.closed_s.is_(None)).order_by(alerts.c.id.desc())
    closed = select(alerts).where(alerts.c.closed_s.is_not(None)).order_by(alerts.c.closed_s.desc())
    queries = (still_open, closed.limit(most_closed))
    return [Alert.from_row(row) for query in queries for row in connection.execute(query)]


def undelivered(connection: Connection) -> int:
    """Notices that wait on a channel which has failed."""
    failing = select(alert_notices.c.channel).where(alert_notices.c.attempts > 0)
    return connection.execute(select(func.count()).where(alert_notices.c.channel.in_(failing))).scalar_one()
