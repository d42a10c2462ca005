"""An MQTT broker inside this process, on loopback and without accounts: for the demo, replay and tests."""

import asyncio
import logging
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from amqtt.broker import Broker

from fumarole_shared.mqtt import BrokerSettings

LOOPBACK = "127.0.0.1"
PLUGINS = {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}}


def free_port() -> int:
    with socket.create_server((LOOPBACK, 0)) as server:
        return int(server.getsockname()[1])


@contextmanager
def embedded_broker() -> Iterator[BrokerSettings]:
    """Close every client before leaving."""
    logging.getLogger("amqtt").setLevel(logging.CRITICAL)  # it warns of every ordinary disconnection
    port = free_port()
    loop = asyncio.new_event_loop()
    broker = loop.run_until_complete(_start(port))
    thread = threading.Thread(target=loop.run_forever, name="broker", daemon=True)
    thread.start()
    try:
        yield BrokerSettings(url=f"mqtt://{LOOPBACK}:{port}")
    finally:
        asyncio.run_coroutine_threadsafe(_stop(broker), loop).result()
        loop.call_soon_threadsafe(loop.stop)
        thread.join()
        loop.close()


async def _start(port: int) -> Broker:
    listener = {"type": "tcp", "bind": f"{LOOPBACK}:{port}"}
    broker = Broker({"listeners": {"default": listener}, "plugins": PLUGINS})
    await broker.start()
    return broker


async def _stop(broker: Broker) -> None:
    await asyncio.wait([asyncio.create_task(broker.shutdown())], timeout=5)
    leftovers = asyncio.all_tasks() - {asyncio.current_task()}
    for task in leftovers:
        task.cancel()
    if leftovers:
        await asyncio.wait(leftovers, timeout=2)
