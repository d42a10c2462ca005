"""What is said when an alert opens or closes."""

from typing import Any

from sqlalchemy import Row

from fumarole_collector.alerts.settings import AlertSettings
from fumarole_shared.times import to_datetime, to_iso

FORMAT = 1

# By language and rule: the title, and the measurement behind it.
WORDS = {
    "en": {
        "swarm": ("Swarm of {subject} events", "{value:.0f} events in {minutes:g} minutes"),
        "rsam": ("High RSAM", "{value:.1f} times its threshold"),
        "tremor": ("Tremor", "on {value:.0f} stations"),
        "large_event": ("Large event", "event {subject}, magnitude {value:.1f}"),
        "silent_station": ("{subject} is silent", "no signal for {value:.0f} minutes"),
    },
    "es": {
        "swarm": ("Enjambre de eventos {subject}", "{value:.0f} eventos en {minutes:g} minutos"),
        "rsam": ("RSAM alto", "{value:.1f} veces su umbral"),
        "tremor": ("Tremor", "en {value:.0f} estaciones"),
        "large_event": ("Evento grande", "evento {subject}, magnitud {value:.1f}"),
        "silent_station": ("{subject} sin señal", "sin señal durante {value:.0f} minutos"),
    },
}
ENDED = {"en": "Ended: {title}", "es": "Fin de la alerta: {title}"}


def notice_of(alert: Row[Any], settings: AlertSettings) -> dict[str, Any]:
    """The JSON that goes out over MQTT. Its title and text are what Apprise sends."""
    values = alert._asdict() | {"minutes": settings.window_minutes}
    title, measured = (each.format_map(values) for each in WORDS[settings.language][alert.rule])
    closed = alert.closed_s is not None
    # The time is in the text because a notice can be delivered long after it was written.
    times = " - ".join(
        f"{to_datetime(each):%Y-%m-%d %H:%M}" for each in (alert.opened_s, alert.closed_s) if each
    )
    return {
        "format": FORMAT,
        **{name: values[name] for name in ("id", "rule", "subject", "value", "threshold")},
        "opened": to_iso(alert.opened_s),
        "closed": to_iso(alert.closed_s) if closed else None,
        "title": ENDED[settings.language].format(title=title) if closed else title,
        "text": f"{title}: {measured} ({times} UTC)",
    }
