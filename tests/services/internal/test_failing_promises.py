from app.mechanisms.internal.flow import Flow
from tests.support.site import at


def test_a_market_runs_on_while_its_promise_code_is_broken(bench, monkeypatch):
    site = bench.new_site(test_clock=None, import_limit_kw=11)
    bench.run_to(14.75)
    early, seller = site.car(5.5, at(60)), site.member(5)
    site.call("PUT", f"/slots/{at(30)}/offer", {"energy_kwh": 1, "price": 0.2}, by=seller)
    with monkeypatch.context() as broken:
        broken.setattr(Flow, "shortage", lambda _: 1 / 0)
        late = site.car(20, at(600))
        assert (early["promised_kwh"], late["promised_kwh"]) == (5.5, 0)
        bench.run_to(30)
        slot = site.get(f"/slots/{at(30)}")
        assert (slot["method"], slot["peak_kw"]) == ("last_resort", 11)
        assert site.session(early)["delivered_kwh"] == 5.5
        assert site.items(f"/slots/{at(30)}/offers")[0]["reason"] == "safe_rule"
        bench.skip_to(61)  # A missed slot has the promises reviewed too.
        bench.work()
        assert site.setpoint(late["charger"])["power_kw"] == 11
    bench.run_to(75)
    assert site.session(late)["promised_kwh"] == 20
