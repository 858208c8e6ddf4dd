"""Quotes and plans that are asked for at the same time."""

import threading
from concurrent.futures import ThreadPoolExecutor

from app.services.internal import previews
from tests.support.site import at, eventually


def test_a_crowd_shares_one_reading_of_the_market_and_each_gets_its_own_fresh_answer(bench, monkeypatch):
    site = bench.new_site(strategy="published")
    seller, small, large = site.member(10), site.car(3, at(600)), site.car(8, at(600))
    loads, go_on, load_inputs = [], threading.Event(), previews.load_inputs

    def held_up(*arguments):
        loads.append(load_inputs(*arguments))
        go_on.wait(60)
        return loads[-1]

    def waiting():
        batchers = bench.app.state.backend._batchers.values()
        return sum(len(lane) for batcher in batchers for lane in list(batcher._waiting.values()))

    def ask(path, by):
        return threads.submit(site.request, "GET", path, by=by)

    def crowd(first, others, meanwhile=lambda: None):
        """The others arrive while the first is being answered."""
        loads.clear()
        go_on.clear()
        answers = [ask(*first)]
        eventually(lambda: loads)
        meanwhile()
        answers += [ask(*other) for other in others]
        eventually(lambda: waiting() == len(others))
        go_on.set()
        return [answer.result() for answer in answers]

    def offer():
        site.call("PUT", f"/slots/{at(0)}/offer", {"energy_kwh": 2, "price": 0.15}, by=seller)

    monkeypatch.setattr(previews, "load_inputs", held_up)
    with ThreadPoolExecutor(8) as threads:
        quote = f"/slots/{at(0)}/quote", small
        quotes = crowd(quote, [quote] * 5, meanwhile=offer)
        assert ([each.json()["base_energy_kwh"] for each in quotes], len(loads)) == ([0] + [1] * 5, 2)

        own = [(f"/sessions/{car['id']}/plan", car) for car in (small, large)]
        plans = crowd(own[0], [(own[0][0], large), ("/sessions/999/plan", small), *own])
        assert ([each.status_code for each in plans], len(loads)) == ([200, 403, 404, 200, 200], 2)
        assert [each.json()["energy_kwh"] for each in plans[-2:]] == [3, 8]
