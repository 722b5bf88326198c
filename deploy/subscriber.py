"""Print each live alert once. This is an example to copy for a subscriber of your own.

Usage: python subscriber.py HOST [PORT [USER PASSWORD [CA.pem]]]
"""

import asyncio
import json
import ssl
import sys

import aiomqtt


async def main(
    host: str,
    port: str = "1883",
    user: str | None = None,
    password: str | None = None,
    ca: str | None = None,
) -> None:
    seen = set()
    # With a persistent session, the broker keeps the alerts that come while this is disconnected.
    client = aiomqtt.Client(
        host,
        int(port),
        username=user,
        password=password,
        identifier="example",
        clean_session=False,
        tls_context=ssl.create_default_context(cafile=ca) if ca else None,
    )
    async with client:
        await client.subscribe("pbwatch/+/alert", qos=1)
        async for message in client.messages:
            alert = json.loads(message.payload)
            # Skip a message that arrives twice, and skip replays, which are not about the present.
            if (key := (alert["station"], alert["seq"])) not in seen and not alert["replay"]:
                seen.add(key)
                # The cause of a cleared alert has passed only if it was cleared by "recovery".
                names = "time", "subject", "state", "cleared_by", "message"
                print(ascii([alert.get(name) for name in names]), flush=True)


if __name__ == "__main__":
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:  # as Windows needs
        runner.run(main(*sys.argv[1:]))
