# For `promtool test rules`. Each alert is quiet at first, and then fires.
rule_files: [alerts.yml]
tests:
  - name: a node that stays unreachable
    interval: 1m
    input_series:
      - {series: 'up{job="coldreel",instance="a"}', values: 1 0x9}
      - {series: 'up{job="coldreel",instance="b"}', values: 1 0 1x8}
      - {series: 'up{job="other",instance="c"}', values: 0x10}
    alert_rule_test:
      - {alertname: ColdreelScrapeFailing, eval_time: 2m}
      - alertname: ColdreelScrapeFailing
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: warning, job: coldreel, instance: a}
            exp_annotations: {summary: "a cannot be scraped. If it is the coordinator, most other alerts are blind."}
  - name: a node that is down, unless it is drained
    interval: 1m
    input_series:
      - {series: 'coldreel_node_up{node="north",role="edge"}', values: 1 0x9}
      - {series: 'coldreel_node_up{node="south",role="edge"}', values: 1 0x9}
      - {series: 'coldreel_edge_drained{edge="north"}', values: 0x10}
      - {series: 'coldreel_edge_drained{edge="south"}', values: 1x10}
    alert_rule_test:
      - {alertname: ColdreelNodeDown, eval_time: 2m}
      - alertname: ColdreelNodeDown
        eval_time: 5m
        exp_alerts:
          - exp_labels: {severity: critical, node: north, role: edge}
            exp_annotations: {summary: "The edge north is down."}
  - name: a node that is up and stays unready
    interval: 1m
    input_series:
      - {series: 'coldreel_node_up{node="vault",role="repository"}', values: 1x20}
      - {series: 'coldreel_node_ready{node="vault",role="repository"}', values: 0x20}
      - {series: 'coldreel_node_up{node="north",role="edge"}', values: 0x20}
      - {series: 'coldreel_node_ready{node="north",role="edge"}', values: 0x20}
    alert_rule_test:
      - {alertname: ColdreelNodeNotReady, eval_time: 5m}
      - alertname: ColdreelNodeNotReady
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, node: vault, role: repository}
            exp_annotations: {summary: "The repository vault is not ready. Its /readyz says why."}
  - name: a corrupt segment
    interval: 1m
    input_series:
      - {series: 'coldreel_store_write_errors_total{instance="a"}', values: 0x10}
      - {series: 'coldreel_store_corrupt_segments_total{instance="a"}', values: 0x4 1x5}
    alert_rule_test:
      - {alertname: ColdreelDiskFailing, eval_time: 4m}
      - alertname: ColdreelDiskFailing
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations: {summary: "The disk of a refuses or corrupts blocks."}
  - name: a history that cannot be written
    interval: 1m
    input_series:
      - {series: 'coldreel_warnings{kind="history"}', values: 1x10}
    alert_rule_test:
      - {alertname: ColdreelHistoryFailing, eval_time: 2m}
      - alertname: ColdreelHistoryFailing
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: warning, kind: history}
            exp_annotations: {summary: "The coordinator cannot write its history. Check its disk."}
  - name: a delay that rises past the goal
    interval: 1m
    input_series:
      - {series: 'coldreel_cluster_starts_total', values: 0+1x120}
      - {series: 'coldreel_cluster_startup_seconds_total', values: 0+60x60 3780+180x59}
      - {series: 'coldreel_startup_delay_goal_seconds', values: 120x120}
    alert_rule_test:
      - {alertname: ColdreelStartupSlow, eval_time: 60m}
      - alertname: ColdreelStartupSlow
        eval_time: 110m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "The mean start-up delay is 3m 0s, which misses its goal."}
  - name: steady stalls, but not one alone
    interval: 1m
    input_series:
      - {series: 'coldreel_cluster_views_total', values: 0+10x40}
      - {series: 'coldreel_cluster_stalls_total', values: 0x5 1x14 2+1x20}
    alert_rule_test:
      - {alertname: ColdreelViewersStalling, eval_time: 14m}
      - alertname: ColdreelViewersStalling
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: critical}
            exp_annotations: {summary: "Viewers are stalling."}
  - name: a view cut short
    interval: 1m
    input_series:
      - {series: 'coldreel_viewer_cuts_total{instance="a"}', values: 0x4 1x5}
    alert_rule_test:
      - {alertname: ColdreelViewsCutShort, eval_time: 4m}
      - alertname: ColdreelViewsCutShort
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations: {summary: "a cut views short, because it could not get the rest of a title."}
  - name: an edge at twice the goal, but not one at the goal
    interval: 1m
    input_series:
      - {series: 'coldreel_edge_limited_seconds_total{edge="north"}', values: 0+60x120}
      - {series: 'coldreel_edge_outage_seconds_total{edge="north"}', values: 0+6x120}
      - {series: 'coldreel_edge_limited_seconds_total{edge="south"}', values: 0+60x120}
      - {series: 'coldreel_edge_outage_seconds_total{edge="south"}', values: 0+3x120}
      - {series: 'coldreel_outage_goal_ratio', values: 0.05x120}
    alert_rule_test:
      - {alertname: ColdreelOutageAboveGoal, eval_time: 20m}
      - alertname: ColdreelOutageAboveGoal
        eval_time: 100m
        exp_alerts:
          - exp_labels: {severity: warning, edge: north}
            exp_annotations: {summary: "The edge north is in outage 10% of the time. Raise its bandwidth."}
  - name: lasting demand past the design point
    interval: 1m
    input_series:
      - {series: 'coldreel_warnings{kind="drives"}', values: 1x40}
    alert_rule_test:
      - {alertname: ColdreelDrivesShort, eval_time: 20m}
      - alertname: ColdreelDrivesShort
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: warning, kind: drives}
            exp_annotations: {summary: "A library is past its design point. The dashboard says how many drives to add."}
  - name: a failed drive
    interval: 1m
    input_series:
      - {series: 'coldreel_drives{library="tape",state="idle"}', values: 2x4 1x15}
      - {series: 'coldreel_drives{library="tape",state="failed"}', values: 0x4 1x15}
    alert_rule_test:
      - {alertname: ColdreelDriveFailed, eval_time: 6m}
      - alertname: ColdreelDriveFailed
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, library: tape, state: failed}
            exp_annotations: {summary: "A drive of the library tape has failed."}
  - name: a library that has gone
    interval: 1m
    input_series:
      - {series: 'coldreel_library_readable{library="nas"}', values: 1x4 0x15}
    alert_rule_test:
      - {alertname: ColdreelLibraryUnreadable, eval_time: 6m}
      - alertname: ColdreelLibraryUnreadable
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: critical, library: nas}
            exp_annotations: {summary: "The library nas cannot be read."}
