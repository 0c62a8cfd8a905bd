# Prometheus alert rules for a scrape job named livesteer. Every instance reports the same state, hence max().
groups:
  - name: livesteer
    rules:
      - alert: LivesteerDown
        expr: up{job="livesteer"} == 0 or livesteer_ready == 0
        for: 2m
        labels: {severity: page}
        annotations: {summary: "{{ $labels.instance }} does not answer."}
      - alert: LivesteerNobodyDecides
        expr: max(livesteer_leader) == 0
        for: 1m
        labels: {severity: page}
        annotations: {summary: "No instance holds the lease; the last splits stand."}
      - alert: LivesteerStorageFails
        expr: livesteer_storage_connected == 0 or increase(livesteer_storage_failures_total[2m]) > 0
        for: 3m
        labels: {severity: page}
        annotations: {summary: "{{ $labels.instance }} cannot store observations; check the disk, or NATS."}
      - alert: LivesteerTooFewReplicas
        expr: max(livesteer_storage_too_few_replicas) == 1
        labels: {severity: warning}
        annotations: {summary: "A NATS stream has too few replicas; the log names it. Raise them, and restart."}
      - alert: LivesteerFallback
        expr: max(livesteer_fallback) == 1
        labels: {severity: page}
        annotations: {summary: "Telemetry has stopped, and the fallback split is in force."}
      - alert: LivesteerStale
        expr: max(livesteer_stale) == 1
        for: 2m
        labels: {severity: warning}
        annotations: {summary: "No new epoch is arriving; the last splits are held."}
      - alert: LivesteerRowsOld
        expr: max(livesteer_live) == 0 and max(livesteer_stale) == 0
        for: 30m
        labels: {severity: warning}
        annotations: {summary: "Rows keep coming, but are far behind the clock; check the collectors' clocks and zones."}
      - alert: LivesteerRowsRefused
        expr: sum(rate(livesteer_http_requests_total{route="POST /v1/observations",code=~"4.."}[5m])) > 0
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "Rows are refused, as for an unknown CDN or a group too many; the answers say why."}
      - alert: LivesteerTelemetryTooLate
        expr: max(livesteer_telemetry_too_late) == 1
        for: 10m
        labels: {severity: page}
        annotations: {summary: "Rows come too late to steer by, so the split is steady and saves nothing."}
      - alert: LivesteerDelayContradicted
        expr: max(livesteer_telemetry_delay_contradicted) == 1
        for: 30m
        labels: {severity: warning}
        annotations: {summary: "Rows do not come as telemetry.delay says; correct it, or leave it out to have it measured."}
      - alert: LivesteerSplitIgnored
        expr: max(livesteer_ignoring_groups) > 0
        for: 1h
        labels: {severity: warning}
        annotations: {summary: "The viewers of {{ $value }} groups ignore the split; check whatever applies it."}
      - alert: LivesteerCDNFailing
        expr: max by (cdn) (livesteer_cdn_failing_groups) > 0
        for: 3m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.cdn }} is failing for {{ $value }} groups; their decisions' warnings say how."}
      - alert: LivesteerNoSoundCDN
        expr: max(livesteer_groups_without_sound_cdn) > 0
        for: 3m
        labels: {severity: page}
        annotations: {summary: "Every CDN looks bad for {{ $value }} groups; check the origin and the telemetry."}
      - alert: LivesteerProbeFails
        expr: max by (cdn) (livesteer_cdn_probe_fails) == 1
        for: 1m
        labels: {severity: warning}
        annotations: {summary: "The probe of {{ $labels.cdn }} fails while others succeed."}
      - alert: LivesteerAllProbesFail
        expr: max(livesteer_probes_all_fail) == 1
        for: 2m
        labels: {severity: page}
        annotations: {summary: "Every CDN's probe fails; check the origin, and the leader's network."}
      - alert: LivesteerControllerFails
        expr: max(livesteer_controller_failed) == 1
        for: 2m
        labels: {severity: page}
        annotations: {summary: "The controller fails, so the last splits are held; the log has the cause."}
      - alert: LivesteerEntriesSkipped
        expr: max(livesteer_skipped_entries) > 0
        labels: {severity: page}
        annotations: {summary: "{{ $value }} entries of the log were skipped after a fault, so rows or orders may be missing."}
      - alert: LivesteerRowsDoubted
        expr: sum(increase(livesteer_rows_doubted_total[15m])) > 0
        labels: {severity: warning}
        annotations: {summary: "Rows hold values that cannot be true, or hardly; the answers to their collector name them."}
      - alert: LivesteerBeyondTraining
        expr: max(livesteer_groups_beyond_training) > 0
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "{{ $value }} groups have an audience far above or far below any that the model has seen."}
      - alert: LivesteerModelOld
        expr: max(livesteer_model_age_seconds) > 45 * 86400
        for: 1h
        labels: {severity: warning}
        annotations: {summary: "The model's rows end over 45 days ago; retrain."}
      - alert: LivesteerQoSBelowTarget
        # QoS is negative, so this is 1% worse than the target.
        expr: max(livesteer_qos_projected or livesteer_qos) < 1.01 * max(livesteer_qos_target)
        for: 6h
        labels: {severity: warning}
        annotations: {summary: "The period is heading for a QoS of {{ $value }}, below its target."}
      - alert: LivesteerProjectedBillRose
        expr: max(livesteer_bill_projected) > 1.2 * max(livesteer_bill_projected offset 1d)
        for: 1h
        labels: {severity: warning}
        annotations: {summary: "The projected bill is over 20% above yesterday's."}
      - alert: LivesteerBillAboveBaseline
        # The value is by how many percent QoS is better than the baseline's, or 0 while that is unknown.
        expr: >-
          (100 * (1 - max(livesteer_qos_projected or livesteer_qos) / max(livesteer_qos_baseline)) or vector(0))
          and on () max(livesteer_bill_above_baseline) == 1
        for: 1h
        labels: {severity: warning}
        annotations:
          summary: >-
            The projected bill is above that of fixed.split, for a QoS that differs from its by
            {{ $value | printf "%+.1f" }}%. If that is not worth it, lower qos.target.
      - alert: LivesteerRowsMissing
        expr: max(livesteer_recent_coverage_ratio) < 0.9
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "Only {{ $value | humanizePercentage }} of the last hour's epochs have rows, so the bill is too low."}
      - alert: LivesteerForecastsOff
        expr: max(livesteer_forecast_error_ratio) > 0.3
        for: 3h
        labels: {severity: warning}
        annotations: {summary: "Arrivals are forecast with an error above 30%; retrain."}
      - alert: LivesteerRetrainingFails
        expr: max(livesteer_retrain_outcome{outcome=~"failed|untrainable"}) == 1
        for: 1h
        labels: {severity: warning}
        annotations: {summary: "The last retraining gave no model; GET /v1/model says why."}
      - alert: LivesteerModelPassedOver
        expr: max(livesteer_model_passed_over) == 1
        labels: {severity: warning}
        annotations: {summary: "The retrained model cannot be used, so an older one or the fixed split steers; retrain."}
      - alert: LivesteerSlowDecisions
        expr: histogram_quantile(0.9, sum by (le) (rate(livesteer_decide_duration_seconds_bucket[15m]))) > 10
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "A decision takes over 10 s."}
      - alert: LivesteerUnknownGroups
        expr: sum(rate(livesteer_steering_unknown_group_total[15m])) > 0.01 * sum(rate(livesteer_steering_requests_total[15m]))
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "Players ask for groups that are not known, and get no group's limits; check the steering URIs."}
      - alert: LivesteerReportsNotTaken
        expr: sum(rate(livesteer_cmcd_reports_total{outcome!="taken"}[15m])) > 0.05 * sum(rate(livesteer_cmcd_reports_total[15m]))
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "Over 5% of players' reports are bad or refused; the log names any cap that is reached."}
      - alert: LivesteerSteeringAddress
        expr: livesteer_steering_address_doubtful == 1
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} tells players to reload from an address that they cannot use; set steering.public_url."}
      - alert: LivesteerPlayersFailOver
        expr: sum(rate(livesteer_steering_requests_total{outcome="failed_over"}[5m])) > 0.2 * sum(rate(livesteer_steering_requests_total{outcome="new"}[5m]))
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "Many players leave their CDN by themselves; one may be down."}
      - alert: LivesteerReloadFailed
        expr: livesteer_reload_failed == 1
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} refused its new files, and would not start with them."}
      - alert: LivesteerCheckpointsFail
        expr: increase(livesteer_checkpoint_failures_total[1h]) > 1
        labels: {severity: warning}
        annotations: {summary: "Checkpoints fail on {{ $labels.instance }}, so recovery grows slower."}
