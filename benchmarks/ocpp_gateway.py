"""Holds many chargers in one API process, and times their profiles from the end of each clearing.

Run: python benchmarks/ocpp_gateway.py [CHARGERS]

The market is on a test clock, and its limit serves half of the cars. Before each slot the other half bid, so every
charger's limit changes and every higher limit must wait for the lower ones. The chargers run in this process.
The same profiles, sent straight down the same number of sockets by a bare WebSocket server, are the yardstick.
"""

import asyncio
import os
import sys
import time
from datetime import UTC, datetime, timedelta

import httpx
import psutil
from sqlalchemy import insert
from websockets.asyncio.server import serve

from app.chargers.endpoint import allow_many_sockets
from app.chargers.simulated import Simulated16, simulated_charger
from app.clock import stamp, wall_clock
from app.demo.client import MarketClient
from app.demo.stage import temporary_service
from app.store import tables
from app.store.database import connect

START = datetime(2027, 1, 15, 6, tzinfo=UTC)
SLOT = timedelta(minutes=15)
ROUNDS = 3
TARGET_SECONDS = 5
AT_ONCE = 50
PROFILE = (
    '[2,"1","SetChargingProfile",{"connectorId":1,"csChargingProfiles":{"chargingProfilePurpose":"TxDefaultProfile",'
    '"chargingSchedule":{"chargingRateUnit":"W","chargingSchedulePeriod":[{"startPeriod":0,"limit":11000}]}}}]'
)


async def in_groups(work):
    for first in range(0, len(work), AT_ONCE):
        await asyncio.gather(*work[first : first + AT_ONCE])


async def bare_seconds(count):
    """Two profiles to each charger and their answers, with no database and no decisions."""
    sockets = []

    async def hold(socket):
        call_id = (await socket.recv()).split('"')[1]
        await socket.send(f'[3,"{call_id}",{{}}]')
        sockets.append(socket)
        await socket.wait_closed()

    async def tell(socket):
        for _ in range(2):
            await socket.send(PROFILE)
            await socket.recv()

    async with serve(hold, "127.0.0.1", 0, compression=None, subprotocols=["ocpp1.6"]) as server:
        url = f"http://127.0.0.1:{server.sockets[0].getsockname()[1]}"
        devices = [Simulated16(url, number, "") for number in range(count)]
        await in_groups([device.switch_on() for device in devices])
        began = time.perf_counter()
        await asyncio.gather(*map(tell, sockets))
        return time.perf_counter() - began


def open_sessions(market, database_url, count):
    end = stamp(START + timedelta(days=2))
    market.call("PUT", "/series/price", {"points": [{"start": stamp(START), "end": end, "value": 0.3}]})
    member = market.call("POST", "/members", {"name": "Fleet"})
    chargers = market.batch("POST", "/chargers/batch", [{"name": "Bay", "max_kw": 11}] * count)
    # Written directly and with no promise, since a thousand plug-ins would take longer than all the rest.
    wish = {"market_id": "fleet", "member_id": member["id"], "connector": 1, "efficiency": 1, "min_w": 0}
    wish |= {"arrival": START, "departure": START + timedelta(hours=12)}
    wish |= {"energy_wh": 20_000, "need_wh": 20_000, "max_w": 11_000}
    with connect(database_url).begin() as db:
        db.execute(insert(tables.sessions), [wish | {"charger_id": charger["id"]} for charger in chargers])
    return chargers, market.items("/sessions")


def clear(market, sessions, number):
    """Gives when the clearing ended, and each session's setpoint in W."""
    start = START + number * SLOT
    bids = [
        {"session_id": session["id"], "energy_kwh": 2.75 * ((index + number) % 2), "price": 0.3}
        for index, session in enumerate(sessions)
    ]
    market.batch("PUT", f"/slots/{stamp(start)}/bids", bids)
    cleared_at = datetime.fromisoformat(market.clear(start)["cleared_at"])
    rows = market.items(f"/slots/{stamp(start)}/dispatch")
    return cleared_at, {row["session_id"]: round(row["power_kw"] * 1000) for row in rows}


async def measure(market, database_url, api, count):
    chargers, sessions = await asyncio.to_thread(open_sessions, market, database_url, count)
    devices = [simulated_charger(market.url, charger["id"], charger["token"]) for charger in chargers]
    before = api.memory_info().rss
    await in_groups([device.switch_on() for device in devices])
    await in_groups([device.start(1, "FLEET", START) for device in devices])
    await asyncio.sleep(2)
    print(f"{count} chargers are connected and have started", flush=True)
    seconds = []
    for number in range(ROUNDS):
        held, cpu = [device.limit_w(1, wall_clock()) for device in devices], sum(api.cpu_times()[:2])
        cleared_at, setpoints = await asyncio.to_thread(clear, market, sessions, number)
        wanted = [setpoints.get(session["id"], 0) for session in sessions]
        for device, limit_w in zip(devices, wanted, strict=True):
            while device.limit_w(1, wall_clock()) != limit_w:
                device.got_profile.clear()
                await asyncio.wait_for(device.got_profile.wait(), 120)
        seconds.append((wall_clock() - cleared_at).total_seconds())
        changes = [new - old for old, new in zip(held, wanted, strict=True)]
        print(
            f"slot {number + 1}: {sum(c < 0 for c in changes)} lower, {sum(c > 0 for c in changes)} higher; "
            f"last profile after {seconds[-1]:.2f} s; {sum(api.cpu_times()[:2]) - cpu:.2f} s of the API's CPU",
            flush=True,
        )
        await asyncio.sleep(1)
    print(f"memory: {(api.memory_info().rss - before) / count / 1024:.0f} KiB per connection")
    await in_groups([device.switch_off() for device in devices])
    bare = await bare_seconds(count)
    print(
        f"slowest: {max(seconds):.2f} s (aim {TARGET_SECONDS} s), {max(seconds) / bare:.1f} x the bare {bare:.2f} s"
    )
    print(f"load average: {os.getloadavg()[0]:.1f} on {os.cpu_count()} cores")


def main(count):
    allow_many_sockets()
    settings = {"id": "fleet", "currency": "EUR", "timezone": "UTC", "test_clock": stamp(START)}
    settings |= {"import_limit_kw": 11 * (count // 2), "strategy": "published"}
    with (
        temporary_service("127.0.0.1", [0]) as stage,
        httpx.Client(base_url=stage.service.url, timeout=120, trust_env=False) as http,
    ):
        part = psutil.Process(stage.service.pids()["api"])
        api = max([part, *part.children(recursive=True)], key=lambda process: process.memory_info().rss)
        market = MarketClient(http, stage.admin_token, settings)
        asyncio.run(measure(market, stage.service.settings.database_url, api, count))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 1000)
