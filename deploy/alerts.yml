# Every API container reports the same figures for a market, hence `max by (market)`.
groups:
  - name: voltfair
    rules:
      - alert: VoltfairDown
        expr: up{job="voltfair"} == 0 or absent(up{job="voltfair"})
        for: 1m
        labels: { severity: page }
        annotations:
          summary: /metrics fails. The API or PostgreSQL is down, or the admin token has changed.

      - alert: VoltfairClearingBehind
        expr: max by (market) (voltfair_clearing_lag_seconds) > 60
        for: 1m
        labels: { severity: page }
        annotations:
          summary: "{{ $labels.market }} has a slot overdue. Check the worker, the scheduler and Redis."

      - alert: VoltfairServerErrors
        expr: >-
          sum(rate(voltfair_http_requests_total{status=~"5.."}[5m]))
          > 0.01 * sum(rate(voltfair_http_requests_total[5m]))
        for: 5m
        labels: { severity: page }
        annotations:
          summary: More than 1% of requests fail with a 5xx.

      - alert: VoltfairSlowSetpoints
        expr: >-
          histogram_quantile(0.99,
          sum by (le) (rate(voltfair_http_request_seconds_bucket{route=~".*/setpoint"}[5m]))) > 1
        for: 10m
        labels: { severity: warn }
        annotations:
          summary: One setpoint poll in a hundred takes over a second. Add API processes.

      - alert: VoltfairSlowClearing
        expr: max by (market) (voltfair_clearing_seconds) > 60
        labels: { severity: warn }
        annotations:
          summary: "{{ $labels.market }} took over half the default VOLTFAIR_TASK_SECONDS to clear."

      - alert: VoltfairSlotsMissed
        expr: max by (market) (voltfair_missed_slots) > 0
        labels: { severity: warn }
        annotations:
          summary: "{{ $labels.market }} missed {{ $value }} slots in the last 24 hours."

      - alert: VoltfairFallback
        expr: max by (market) (voltfair_fallback_slots) > 0
        labels: { severity: warn }
        annotations:
          summary: "A fallback rule served {{ $value }} slots of {{ $labels.market }} in the last 24 hours."

      - alert: VoltfairSlotsUnbilled
        expr: max by (market) (voltfair_unbilled_slots) > 0
        for: 1h
        labels: { severity: warn }
        annotations:
          summary: "{{ $value }} slots of {{ $labels.market }} wait for their price. Upload it."

      - alert: VoltfairPromiseAtRisk
        expr: max by (market) (voltfair_promises_at_risk) > 0
        for: 15m
        labels: { severity: warn }
        annotations:
          summary: "{{ $value }} cars in {{ $labels.market }} draw too little to reach their promise."

      - alert: VoltfairPromiseCut
        expr: max by (market) (voltfair_promises_cut) > 0
        labels: { severity: warn }
        annotations:
          summary: "{{ $value }} promises in {{ $labels.market }} were cut in the last 24 hours."
