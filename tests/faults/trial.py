"""Trades slot after slot while one fault strikes in each, and checks that nothing is lost or doubled."""

import contextlib
import random
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from decimal import Decimal

import httpx
from sqlalchemy import text

from app.settings import Settings
from app.store.database import connect
from tests.faults.deployment import RECOVERY_SECONDS
from tests.support.fixtures import audit_findings
from tests.support.site import T0, Site, at, eventually, iso
from workers.queue import Queue, celery_app

SELLERS = 4
CARS = 4
RACERS = 200


class PatientSite(Site):
    """Like a real app, it repeats a request until it has an answer."""

    def request(self, *arguments, **options):
        def answer():
            with contextlib.suppress(httpx.TransportError):
                given = Site.request(self, *arguments, **options)
                assert given.status_code != 500, given.text
                if given.status_code != 503 and "still running" not in given.text:
                    return given
            time.sleep(0.2)
            return None

        return eventually(answer, RECOVERY_SECONDS)


class Trial:
    def __init__(self, deployment, seed):
        self.deployment = deployment
        self.random = random.Random(seed)
        self.engine = connect(deployment.urls["database_url"])
        self.queue = Queue(Settings(redis_url=deployment.urls["redis_url"]))
        self.site = PatientSite(deployment.http, import_limit_kw=30)
        self.sellers = [self.site.member(5000) for _ in range(SELLERS)]
        self.cars = [self.site.car(500, at(72 * 60)) for _ in range(CARS)]
        self.registers_kwh = [0] * CARS
        self.slots = 0
        self.counts = Counter()

    @property
    def start(self):
        return iso(T0 + timedelta(minutes=15 * self.slots))

    def play(self, fault):
        """One slot. The fault gets the two halves of the work, and strikes in or around them."""
        self.enrolled = f"Enrolled at {self.start}"
        self.offers = {seller["id"]: self.random.randint(1, 3000) / 1000 for seller in self.sellers}
        self.bids = {car["id"]: self.random.randint(1, 2750) / 1000 for car in self.cars}
        fault(self)
        self.site.cleared(self.start, RECOVERY_SECONDS)
        self.deployment.wait_until_ready()
        self._check()
        self.slots += 1
        self.counts[fault.__name__] += 1

    def wait_for_workers(self, count):
        control = celery_app(Settings(redis_url=self.deployment.urls["redis_url"])).control
        eventually(lambda: len(control.ping(timeout=1, limit=count)) == count, RECOVERY_SECONDS)

    def order(self):
        site, slot = self.site, f"/slots/{self.start}"
        for seller in self.sellers:
            site.call(
                "PUT", f"{slot}/offer", {"energy_kwh": self.offers[seller["id"]], "price": 0.15}, by=seller
            )
        site.call("POST", "/members", {"name": self.enrolled}, headers={"Idempotency-Key": self.enrolled})
        for car, register_kwh in zip(self.cars, self.registers_kwh, strict=True):
            bid = {"session_id": car["id"], "energy_kwh": self.bids[car["id"]], "price": 0.25}
            site.call("PUT", f"{slot}/bid", bid, by=car)
            reading = {"at": self.start, "register_kwh": register_kwh}
            site.call("POST", f"/chargers/{car['charger_id']}/readings", reading, by=car["charger"])

    def close(self):
        self.site.call("POST", f"/slots/{self.start}/clear")

    def trade(self):
        self.order()
        self.close()

    def _check(self):
        site, slot = self.site, f"/slots/{self.start}"
        assert {
            offer["member_id"]: offer["energy_kwh"] for offer in site.items(f"{slot}/offers")
        } == self.offers
        told = site.items(f"{slot}/dispatch")
        assert {row["session_id"]: row["bid_kwh"] for row in told} == self.bids
        assert sum(row["setpoint_kw"] for row in told) <= 30 + 1e-9
        assert site.get("")["next_slot"] == iso(T0 + timedelta(minutes=15 * (self.slots + 1)))
        self.counts["orders"] += len(self.offers) + len(self.bids)

        # Each meter has been sent up to this slot's start, so the bills must come to the registers and this slot.
        expected_kwh = [
            round(kwh + row["energy_kwh"], 3) for kwh, row in zip(self.registers_kwh, told, strict=True)
        ]
        eventually(lambda: [self._billed_kwh(car) for car in self.cars] == expected_kwh, RECOVERY_SECONDS)
        self.registers_kwh = [
            round(kwh + row["energy_kwh"] * self.random.uniform(0.85, 1), 3)
            for kwh, row in zip(self.registers_kwh, told, strict=True)
        ]
        with self.engine.connect() as db:
            assert (
                db.scalar(text("SELECT count(*) FROM members WHERE name = :name"), {"name": self.enrolled})
                == 1
            )
            assert db.scalar(text("SELECT sum(amount) FROM ledger_entries")) == Decimal(0)
        assert audit_findings(self.engine, site.id, since=T0 + timedelta(minutes=15 * (self.slots - 2))) == []

    def _billed_kwh(self, car):
        sums = self.site.get(f"/members/{car['member_id']}/statement", limit=1)["sums"]
        return round(sum(part["energy_kwh"] for part in sums), 3)

    def strike_during(self, work, table, strike):
        """Strike while `work` is held in the middle of the transaction that writes `table`."""
        with ThreadPoolExecutor(1) as pool:
            with self.deployment.stalled_at(table) as held_up:
                working = pool.submit(work)
                held_up()
                after = strike()
            if after:
                after()
            working.result()

    def strike_anywhere(self, strike):
        """In the middle of a request, a correction or a clearing, or at a random moment."""
        tables = ["bids", "idempotency_keys", "ledger_entries", "slots"]
        if table := self.random.choice([*tables, None, None]):
            return self.strike_during(self.trade, table, strike)
        with ThreadPoolExecutor(1) as pool:
            working = pool.submit(self.trade)
            time.sleep(self.random.uniform(0, 0.4))
            if after := strike():
                after()
            return working.result()


def kill_worker_mid_clearing(trial):
    trial.strike_during(trial.trade, "slots", lambda: trial.deployment.kill("worker"))


def kill_pool_processes_mid_clearing(trial):
    def strike():
        for process in trial.deployment.process("worker").children():
            process.kill()

    trial.strike_during(trial.trade, trial.random.choice(["slots", "ledger_entries"]), strike)


def kill_api_mid_request(trial):
    table = trial.random.choice(["offers", "bids", "idempotency_keys", "readings"])
    trial.strike_during(trial.trade, table, lambda: trial.deployment.kill("api"))


def kill_scheduler(trial):
    trial.strike_anywhere(lambda: trial.deployment.kill("scheduler"))


def kill_redis(trial):
    trial.strike_anywhere(lambda: trial.deployment.kill("redis"))


def kill_postgres(trial):
    trial.strike_anywhere(lambda: trial.deployment.kill("postgres"))


def kill_whole_service(trial):
    def strike():
        trial.deployment.kill_everything()
        return trial.deployment.start

    trial.strike_anywhere(strike)


def freeze_redis(trial):
    """Orders are still taken and setpoints still served. Its data is then lost."""
    trial.deployment.process("redis").suspend()
    try:
        trial.trade()
        assert trial.site.setpoint(trial.cars[0]["charger"])["session_id"] == trial.cars[0]["id"]
        assert trial.deployment.http.get("/readyz").status_code == 503
    finally:
        trial.deployment.kill("redis")


def freeze_postgres(trial):
    """The answer is a 503 with Retry-After, and not a request that hangs."""
    postmaster = trial.deployment.process("postgres")
    frozen = [postmaster, *postmaster.children()]
    for process in frozen:
        process.suspend()
    try:
        answer = Site.request(trial.site, "GET", "")
        assert (answer.status_code, answer.headers["Retry-After"]) == (503, "2")
    finally:
        for process in frozen:
            process.resume()
    trial.trade()


def deliver_tasks_many_times(trial):
    trial.trade()
    for job in ["clear", "settle"] * trial.random.randint(2, 6):
        trial.queue.send(job, trial.site.id)


def race_bids_against_the_gate(trial):
    """Each car raises its bid by a Wh, again and again. The last one that was accepted must be the one cleared."""
    trial.order()
    closer, closes_after = (
        trial.random.choice(trial.cars),
        trial.random.randrange(RACERS // CARS, RACERS // 2),
    )

    def race(car):
        for number in range(1, 2750):
            if car is closer and number == closes_after:
                pool.submit(trial.close)
            bid = {"session_id": car["id"], "energy_kwh": number / 1000, "price": 0.25}
            answer = trial.site.request("PUT", f"/slots/{trial.start}/bid", bid, by=car)
            if answer.status_code == 409:
                return number
            assert answer.status_code == 200, answer.text
            trial.bids[car["id"]] = number / 1000
        raise AssertionError("the gate never closed")

    with ThreadPoolExecutor(CARS + 1) as pool:
        trial.counts["raced bids"] += sum(pool.map(race, trial.cars))


FAULTS = [
    kill_worker_mid_clearing,
    kill_pool_processes_mid_clearing,
    kill_api_mid_request,
    kill_scheduler,
    kill_redis,
    kill_postgres,
    kill_whole_service,
    freeze_redis,
    freeze_postgres,
    deliver_tasks_many_times,
    race_bids_against_the_gate,
]
