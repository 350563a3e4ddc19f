# Example Prometheus alert rules. They assume a scrape job named "stirgate"; adjust the thresholds to your traffic.
groups:
  - name: stirgate calls
    rules:
      - alert: StirgateDown
        expr: up{job="stirgate"} == 0
        for: 1m
        labels: { severity: critical }
        annotations: { summary: "{{ $labels.instance }} does not answer." }
      - alert: StirgateNotReady
        expr: stirgate_ready == 0 and stirgate_draining == 0
        for: 1m
        labels: { severity: critical }
        annotations: { summary: "No PBX target answers, or no root is valid. /readyz says which." }
      - alert: StirgateLosingCalls
        expr: stirgate_findings{level="error"} > 0
        for: 2m
        labels: { severity: critical }
        annotations: { summary: "Calls are being lost or wrongly failed. Run stirgate doctor." }
      - alert: StirgatePbxTargetDown
        expr: stirgate_pbx_target_up == 0
        for: 2m
        labels: { severity: warning }
        annotations: { summary: "{{ $labels.target }} does not answer." }
      - alert: StirgateTrunkDown
        expr: stirgate_trunk_up == 0
        for: 2m
        labels: { severity: critical }
        annotations: { summary: "The trunk {{ $labels.trunk }} does not answer." }
      - alert: StirgateTrunkNotRegistered
        expr: stirgate_trunk_registered == 0
        for: 2m
        labels: { severity: critical }
        annotations: { summary: "The trunk {{ $labels.trunk }} is not registered, so its calls may not arrive." }
      - alert: StirgateSheddingCalls
        expr: increase(stirgate_shed_calls_total[5m]) > 0
        labels: { severity: critical }
        annotations: { summary: "New calls are refused with 503 because of load." }
      - alert: StirgateScreeningErrors
        expr: increase(stirgate_screening_errors_total[10m]) > 0
        labels: { severity: warning }
        annotations: { summary: "Calls could not be screened. The log has the cause." }
      - alert: StirgateSlow
        expr: histogram_quantile(0.9, rate(stirgate_added_delay_seconds_bucket[10m])) > 1
        for: 10m
        labels: { severity: warning }
        annotations: { summary: "One call in ten waits more than a second for its verdict." }
      - alert: StirgateRejectingMostCalls
        expr: >-
          increase(stirgate_actions_total{action="reject"}[15m]) > 20
          and ignoring (action)
          sum without (action) (increase(stirgate_actions_total{action="reject"}[15m]))
          > 0.5 * sum without (action) (increase(stirgate_actions_total[15m]))
        labels: { severity: warning }
        annotations: { summary: "More than half of all calls are rejected: a flood, or a rule that is too wide." }
      - alert: StirgateManyStaleCalls
        expr: >-
          sum without (status) (increase(stirgate_verdicts_total{status="stale"}[15m]))
          > 5 + sum without (status) (increase(stirgate_verdicts_total{status="verified"}[15m]))
        labels: { severity: warning }
        annotations: { summary: "Most signatures look out of date. Check this machine's clock." }

  - name: stirgate upkeep
    rules:
      - alert: StirgateReloadFailed
        expr: stirgate_last_reload_ok == 0
        for: 5m
        labels: { severity: warning }
        annotations: { summary: "An edit to rules, lists or roots did not load. Run stirgate check." }
      - alert: StirgateBadFile
        expr: stirgate_bad_file{part!="rules"} == 1
        for: 5m
        labels: { severity: warning }
        annotations: { summary: "A file needs mending ({{ $labels.part }}). The log and the console name it." }
      - alert: StirgateStoreFailing
        expr: stirgate_store_failing{store!~"call-log|redis"} == 1
        for: 5m
        labels: { severity: warning }
        annotations: { summary: "Calls go on, but {{ $labels.store }} cannot be saved. Check the disk." }
      - alert: StirgateFeedStale
        expr: stirgate_feed_stale == 1
        for: 15m
        labels: { severity: warning }
        annotations: { summary: "The feed {{ $labels.feed }} is out of date. The log and the console say why." }
      - alert: StirgateFetchesFailing
        expr: >-
          increase(stirgate_fetches_total{result="failed"}[30m]) > 10
          and ignoring (result) increase(stirgate_fetches_total{result="ok"}[30m]) == 0
        labels: { severity: warning }
        annotations: { summary: "No certificate fetch succeeds. Check DNS and outbound HTTPS." }
      - alert: StirgateRootExpiring
        expr: stirgate_root_expiry_timestamp_seconds - time() < 30 * 86400
        labels: { severity: warning }
        annotations: { summary: "A trusted root expires within 30 days." }
      - alert: StirgateCrlNotCurrent
        expr: stirgate_crls{state=~"stale|missing"} > 0
        for: 1h
        labels: { severity: warning }
        annotations: { summary: "A CRL is {{ $labels.state }}, so a revoked signer may pass." }
      - alert: StirgateCaListExpired
        expr: stirgate_ca_list_expiry_timestamp_seconds < time()
        for: 15m
        labels: { severity: warning }
        annotations: { summary: "The STI-PA's CA list has expired or was never loaded." }
      - alert: StirgateCallLogFailing
        expr: stirgate_call_log_failing == 1
        for: 5m
        labels: { severity: warning }
        annotations: { summary: "Calls go on, but are not being logged. Check the disk." }
      - alert: StirgateRedisDown
        expr: stirgate_redis_up == 0
        for: 2m
        labels: { severity: warning }
        annotations: { summary: "This node sees replays and rates only for its own calls." }
      - alert: StirgateTokenGuessed
        expr: increase(stirgate_wrong_tokens_total[10m]) > 20
        labels: { severity: warning }
        annotations: { summary: "Something keeps sending a wrong access token." }
