"""Print each alert once. python subscriber.py HOST [PORT [USER PASSWORD [CA.pem]]]"""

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
    # A lasting session, so that the broker keeps the alerts that come while this is away.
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
            # Delivery is at least once, and a replay is not the present.
            if (key := (alert["station"], alert["seq"])) not in seen and not alert["replay"]:
                seen.add(key)
                # A cleared alert means that all is well only if it was cleared by "recovery".
                names = "time", "subject", "state", "cleared_by", "message"
                print(ascii([alert.get(name) for name in names]), flush=True)


if __name__ == "__main__":
    with asyncio.Runner(loop_factory=asyncio.SelectorEventLoop) as runner:  # as Windows needs
        runner.run(main(*sys.argv[1:]))
