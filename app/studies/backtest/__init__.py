"""Replays history through the live mechanism, without a server, beside simpler and ideal strategies.

Build a `Scenario` (scenario.py, or files.py from files), run it with `simulate` (simulate.py),
`charge_at_once` (uncontrolled.py) or `hindsight` (hindsight.py), and total the `Run` with `summarise`.
"""
