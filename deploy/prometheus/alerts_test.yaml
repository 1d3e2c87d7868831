# promtool test rules deploy/prometheus/alerts_test.yaml
# Each test lists all that fires, with a healthy series beside the one in trouble.
rule_files: [alerts.yaml]
evaluation_interval: 1m

tests:
  - name: one server goes, and then the other
    interval: 1m
    input_series:
      - {series: 'up{job="faultline", instance="a"}', values: 1 1 0x10}
      - {series: 'up{job="faultline", instance="b"}', values: 1x5 0x6}
      - {series: 'up{job="other", instance="c"}', values: 1x12}
    promql_expr_test:
      - {expr: &firing 'count by (alertname, instance, plant) (ALERTS{alertstate="firing"})', eval_time: 2m}
      - expr: *firing
        eval_time: 3m
        exp_samples:
          - {labels: '{alertname="FaultlineDown", instance="a"}', value: 1}
      - expr: *firing
        eval_time: 7m
        exp_samples:
          - {labels: '{alertname="FaultlineDown", instance="a"}', value: 1}
          - {labels: '{alertname="FaultlineDown", instance="b"}', value: 1}
          - {labels: '{alertname="FaultlineAllDown"}', value: 1}

  - name: no server is found at all
    promql_expr_test:
      - expr: *firing
        eval_time: 2m
        exp_samples:
          - {labels: '{alertname="FaultlineAllDown"}', value: 1}

  - name: a store fails for good, one twice, and one once
    interval: 1m
    input_series:
      - &up {series: 'up{job="faultline", instance="a"}', values: 1x70}
      - {series: 'faultline_store_writable{instance="a"}', values: 1 1 0x8}
      - {series: 'faultline_store_writable{instance="b"}', values: 1 0 1 1 0 1x5}
      - {series: 'faultline_store_writable{instance="c"}', values: 1 0 1x8}
    promql_expr_test:
      - {expr: *firing, eval_time: 2m}
      - expr: *firing
        eval_time: 8m
        exp_samples:
          - {labels: '{alertname="FaultlineStoreUnwritable", instance="a"}', value: 1}
          - {labels: '{alertname="FaultlineStoreFlapping", instance="b"}', value: 1}

  - name: a fifth of one server's commits are slow, and a twentieth of another's
    interval: 1m
    input_series:
      - *up
      - {series: 'faultline_store_commit_seconds_bucket{instance="a", le="0.3"}', values: 0+80x20}
      - {series: 'faultline_store_commit_seconds_bucket{instance="a", le="1"}', values: 0+100x20}
      - {series: 'faultline_store_commit_seconds_bucket{instance="a", le="+Inf"}', values: 0+100x20}
      - {series: 'faultline_store_commit_seconds_bucket{instance="b", le="0.3"}', values: 0+95x20}
      - {series: 'faultline_store_commit_seconds_bucket{instance="b", le="1"}', values: 0+100x20}
      - {series: 'faultline_store_commit_seconds_bucket{instance="b", le="+Inf"}', values: 0+100x20}
    promql_expr_test:
      - {expr: *firing, eval_time: 9m}
      - expr: *firing
        eval_time: 12m
        exp_samples:
          - {labels: '{alertname="FaultlineCommitsSlow", instance="a"}', value: 1}

  - name: calls are refused again and again, or once
    interval: 1m
    input_series:
      - *up
      - {series: 'faultline_calls_total{instance="a", code="RESOURCE_EXHAUSTED"}', values: 0+1x20}
      - {series: 'faultline_calls_total{instance="b", code="UNAUTHENTICATED"}', values: 0+1x20}
      - {series: 'faultline_calls_total{instance="c", code="PERMISSION_DENIED"}', values: 0 0 1x18}
      - {series: 'faultline_calls_total{instance="c", code="OK"}', values: 0+100x20}
    promql_expr_test:
      - {expr: *firing, eval_time: 5m}
      - expr: *firing
        eval_time: 18m
        exp_samples:
          - {labels: '{alertname="FaultlineAtLimit", instance="a"}', value: 1}
          - {labels: '{alertname="FaultlineCallsRefused", instance="b"}', value: 1}

  - name: an upgrade stalls
    interval: 1m
    input_series:
      - *up
      - {series: 'faultline_build_info{instance="a", version="0.1.0"}', values: 1x70}
      - {series: 'faultline_build_info{instance="b", version="0.1.0"}', values: 1x70}
      - {series: 'faultline_build_info{instance="c", version="0.2.0"}', values: _x5 1x65}
    promql_expr_test:
      - {expr: *firing, eval_time: 62m}
      - expr: *firing
        eval_time: 66m
        exp_samples:
          - {labels: '{alertname="FaultlineVersionsDiffer"}', value: 1}

  - name: alarms wait by their severity, also while a plant moves to another server
    interval: 1m
    input_series:
      - *up
      - {series: 'faultline_unacknowledged_alarms{instance="a", plant="boiler", severity="critical"}', values: 0 1 1 0x17}
      - {series: 'faultline_unacknowledged_alarms{instance="a", plant="pump", severity="high"}', values: 1x7 stale}
      - {series: 'faultline_unacknowledged_alarms{instance="b", plant="pump", severity="high"}', values: _x8 1x12}
      - {series: 'faultline_unacknowledged_alarms{instance="a", plant="fan", severity="low"}', values: 1x20}
    alert_rule_test:
      - alertname: FaultlineAlarmUnacknowledged
        eval_time: 1m
        exp_alerts:
          - exp_labels: {plant: boiler, severity: critical}
            exp_annotations: {summary: boiler has a critical alarm that nobody has acknowledged.}
    promql_expr_test:
      - {expr: *firing, eval_time: 14m}
      - expr: *firing
        eval_time: 15m
        exp_samples:
          - {labels: '{alertname="FaultlineAlarmWaiting", plant="pump"}', value: 1}

  - name: plants are damaged, lose frames, or send infinities
    interval: 1m
    input_series:
      - *up
      - {series: 'faultline_plant_problem{plant="boiler"}', values: 1x20}
      - {series: 'faultline_plant_problem{plant="pump"}', values: 0x20}
      - {series: 'faultline_frames_total{plant="pump"}', values: 0+500x20}
      - {series: 'faultline_skipped_frames_total{plant="pump"}', values: 0+100x20}
      - {series: 'faultline_rejected_values_total{plant="pump"}', values: 0 0 7x18}
      - {series: 'faultline_frames_total{plant="fan"}', values: 0+590x20}
      - {series: 'faultline_skipped_frames_total{plant="fan"}', values: 0+10x20}
      - {series: 'faultline_rejected_values_total{plant="fan"}', values: 0+1x20}
    promql_expr_test:
      - expr: *firing
        eval_time: 18m
        exp_samples:
          - {labels: '{alertname="FaultlinePlantDamaged", plant="boiler"}', value: 1}
          - {labels: '{alertname="FaultlineFramesLost", plant="pump"}', value: 1}
          - {labels: '{alertname="FaultlineValuesRejected", plant="fan"}', value: 1}
