"""A connection to an MQTT broker that comes back by itself."""

import asyncio
import logging
import os
import ssl
from collections.abc import Awaitable, Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NoReturn
from urllib.parse import unquote, urlsplit

from fesgait.drivers.base import DeviceError

if TYPE_CHECKING:
    from fesgait.drivers.mqtt.client import Client, Kind

PASSWORD_VARIABLE = "FESGAIT_MQTT_PASSWORD"
MOST_PAYLOAD_BYTES = 1024
_KEEPALIVE_S, _TIMEOUT_S = 5, 3
_RETRY_S = 0.25, 4.0


@dataclass(frozen=True)
class Broker:
    host: str
    port: int
    user: str | None
    tls: bool
    ca_file: str | None

    @classmethod
    def of(cls, url: str, ca_file: str | None = None) -> "Broker":
        """Raises ValueError, with a message for the user."""
        parts = urlsplit(url)
        if parts.scheme not in ("mqtt", "mqtts") or not parts.hostname or parts.path.strip("/"):
            raise ValueError("write mqtt://HOST[:PORT], or mqtts://USER@HOST[:PORT] for TLS.")
        if parts.password:  # it would be in every recording, and in the list of processes
            raise ValueError(f"put the password in the variable {PASSWORD_VARIABLE}, not here.")
        if ca_file and parts.scheme != "mqtts":
            raise ValueError("a certificate is for TLS. Write mqtts://.")
        tls, user = parts.scheme == "mqtts", parts.username and unquote(parts.username)
        return cls(parts.hostname, parts.port or (8883 if tls else 1883), user, tls, ca_file)

    def context(self) -> ssl.SSLContext | None:
        try:
            return ssl.create_default_context(cafile=self.ca_file) if self.tls else None
        except OSError as error:
            raise DeviceError(f"cannot use {self.ca_file} as a certificate ({error}).") from None

    async def stay(
        self,
        work: Callable[["Client"], Awaitable[None]],
        kind_of: "Kind",
        on_trouble: Callable[[str], None],
        will: tuple[str, str] | None = None,
    ) -> NoReturn:
        """Each connection is a new client with a clean session, so nothing old is kept for it."""
        import aiomqtt

        from fesgait.drivers.mqtt.client import Client, inbox

        quiet, context, wait_s = logging.getLogger(__name__), self.context(), _RETRY_S[0]
        quiet.disabled = True  # it has a line for each message that waits to be sent
        while True:
            try:
                async with Client(
                    self.host,
                    self.port,
                    username=self.user,
                    password=os.environ.get(PASSWORD_VARIABLE),
                    logger=quiet,
                    protocol=aiomqtt.ProtocolVersion.V5,
                    will=aiomqtt.Will(*will, qos=1, retain=True) if will else None,
                    timeout=_TIMEOUT_S,
                    keepalive=_KEEPALIVE_S,
                    clean_start=True,
                    queue_type=inbox(kind_of),
                    tls_context=context,
                    properties=_limits(),
                ) as client:
                    wait_s = _RETRY_S[0]
                    await work(client)
            except* (aiomqtt.MqttError, OSError) as errors:
                on_trouble(str(errors.exceptions[0]))
            await asyncio.sleep(wait_s)
            wait_s = min(2 * wait_s, _RETRY_S[1])


def _limits() -> Any:
    from paho.mqtt.packettypes import PacketTypes
    from paho.mqtt.properties import Properties

    properties = Properties(PacketTypes.CONNECT)
    properties.MaximumPacketSize = 4 * MOST_PAYLOAD_BYTES  # the broker keeps larger ones from us
    return properties
