# Prometheus alert rules, for a scrape job named dallal. Gauges describe the shared database, hence max().
groups:
  - name: dallal
    rules:
      - alert: DallalDown
        expr: up{job="dallal"} == 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} does not answer"}
      - alert: DallalDatabaseDown
        expr: dallal_database_up == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} cannot reach PostgreSQL; carriers are being refused"}
      - alert: DallalInboxStuck
        expr: max(dallal_inbox_age_seconds) > 60
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "Messages wait over a minute: no process has the work role, or they cannot keep up"}
      - alert: DallalCarrierDown
        expr: min by (carrier) (dallal_carrier_up) == 0
        for: 5m
        labels: {severity: critical}
        annotations: {summary: "Carrier {{ $labels.carrier }} is failing; run dallal carriers check"}
      - alert: DallalRepliesLate
        expr: max by (carrier) (dallal_outbox_age_seconds) > 300
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "Replies through {{ $labels.carrier }} wait over five minutes"}
      - alert: DallalRefusingCarrier
        expr: sum by (carrier, reason) (rate(dallal_refusals_total[5m])) > 0.1
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "Deliveries from {{ $labels.carrier }} are refused as {{ $labels.reason }}"}
      - alert: DallalMessagesParked
        expr: max(dallal_parked_messages) > 0
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "Messages crashed their handler; see Failures in the console"}
      - alert: DallalSendsFailing
        expr: max(delta(dallal_failed_sends[30m])) > 20
        labels: {severity: warning}
        annotations: {summary: "Many messages failed or were not delivered; see Failures in the console"}
      - alert: DallalSpendingCapReached
        expr: max(dallal_spent_today) >= max(dallal_daily_cap) and max(dallal_daily_cap) > 0
        labels: {severity: warning}
        annotations: {summary: "Today's spending has reached its cap, and notifications wait; see Costs in the console"}
      - alert: DallalNotUnderstanding
        expr: >-
          sum(rate(dallal_messages_total{outcome="not_understood"}[1h])) / sum(rate(dallal_messages_total[1h])) > 0.25
          and sum(increase(dallal_messages_total[1h])) > 50
        for: 30m
        labels: {severity: warning}
        annotations: {summary: "Over a quarter of messages are not understood; see Teach in the console"}
