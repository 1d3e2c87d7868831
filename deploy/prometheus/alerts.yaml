# For servers that are scraped as the job "faultline". A plant's series are taken over all servers, so
# its alerts go on when it moves between them.
groups:
  - name: faultline-servers
    rules:
      - alert: FaultlineDown
        expr: up{job="faultline"} == 0
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} does not answer."

      - alert: FaultlineAllDown
        expr: absent(up{job="faultline"} == 1)
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: No server answers, so no plant is being diagnosed.

      - alert: FaultlineStoreUnwritable
        expr: faultline_store_writable == 0
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot write to its store, and diagnoses nothing. /readyz says why."

      - alert: FaultlineStoreFlapping
        expr: changes(faultline_store_writable[30m]) >= 4
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps losing its store."

      - alert: FaultlineCommitsSlow
        expr: histogram_quantile(0.9, rate(faultline_store_commit_seconds_bucket[5m])) > 0.3
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "A tenth of the commits of {{ $labels.instance }} take over 0.3 s, and alarms wait for them."

      - alert: FaultlineAtLimit
        expr: sum by (job, instance) (rate(faultline_calls_total{code="RESOURCE_EXHAUSTED"}[5m])) > 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps refusing calls at one of its limits. Its log names it."

      - alert: FaultlineCallsRefused
        expr: sum by (job, instance) (rate(faultline_calls_total{code=~"UNAUTHENTICATED|PERMISSION_DENIED"}[5m])) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} keeps refusing a token. Its log names the caller."

      - alert: FaultlineVersionsDiffer
        expr: count by (job) (count by (job, version) (faultline_build_info)) > 1
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: An upgrade has not reached every server.

  - name: faultline-plants
    rules:
      - alert: FaultlineAlarmUnacknowledged
        expr: max by (job, plant) (faultline_unacknowledged_alarms{severity="critical"}) > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.plant }} has a critical alarm that nobody has acknowledged."

      - alert: FaultlineAlarmWaiting
        expr: max by (job, plant) (faultline_unacknowledged_alarms{severity=~"high|medium"}) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.plant }} has had an unacknowledged alarm for 15 minutes."

      - alert: FaultlinePlantDamaged
        expr: max by (job, plant) (faultline_plant_problem) == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.plant }} was not as it had been stored. `faultline plants` says how."

      - alert: FaultlineFramesLost
        expr: >
          sum by (job, plant) (rate(faultline_skipped_frames_total[5m]))
          > 0.1 * sum by (job, plant) (rate(faultline_frames_total[5m]))
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.plant }} loses more than one frame for every ten that arrive."

      - alert: FaultlineValuesRejected
        expr: sum by (job, plant) (rate(faultline_rejected_values_total[5m])) > 0
        for: 15m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.plant }} keeps sending infinite or overflowing values."
