# Alert rules for a coldreel cluster. Scrape /metrics of every node in a job named coldreel.
groups:
  - name: coldreel-nodes
    rules:
      - alert: ColdreelScrapeFailing
        expr: up{job="coldreel"} == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot be scraped. If it is the coordinator, most other alerts are blind."
      - alert: ColdreelNodeDown
        expr: coldreel_node_up == 0 unless on (instance, node) label_replace(coldreel_edge_drained == 1, "node", "$1", "edge", "(.*)")
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "The {{ $labels.role }} {{ $labels.node }} is down."
      - alert: ColdreelNodeNotReady
        expr: coldreel_node_ready == 0 and coldreel_node_up == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The {{ $labels.role }} {{ $labels.node }} is not ready. Its /readyz says why."
      - alert: ColdreelDiskFailing
        expr: increase(coldreel_store_write_errors_total[15m]) > 0 or increase(coldreel_store_corrupt_segments_total[15m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "The disk of {{ $labels.instance }} refuses or corrupts blocks."
      - alert: ColdreelHistoryFailing
        expr: coldreel_warnings{kind="history"} > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The coordinator cannot write its history. Check its disk."

  - name: coldreel-viewers
    rules:
      - alert: ColdreelStartupSlow
        expr: >-
          increase(coldreel_cluster_startup_seconds_total[30m]) / (increase(coldreel_cluster_starts_total[30m]) >= 10)
          > coldreel_startup_delay_goal_seconds
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "The mean start-up delay is {{ $value | humanizeDuration }}, which misses its goal."
      - alert: ColdreelViewersStalling
        expr: increase(coldreel_cluster_stalls_total[10m]) > 2 + 0.01 * increase(coldreel_cluster_views_total[10m])
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "Viewers are stalling."
      - alert: ColdreelViewsCutShort
        expr: increase(coldreel_viewer_cuts_total[10m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cut views short, because it could not get the rest of a title."

  - name: coldreel-libraries
    rules:
      # The model aims just under the goal, so the observed outage needs a margin.
      - alert: ColdreelOutageAboveGoal
        expr: >-
          increase(coldreel_edge_outage_seconds_total[1h]) / (increase(coldreel_edge_limited_seconds_total[1h]) >= 600)
          > ignoring (edge) group_left () 1.5 * coldreel_outage_goal_ratio
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "The edge {{ $labels.edge }} is in outage {{ $value | humanizePercentage }} of the time. Raise its bandwidth."
      - alert: ColdreelDrivesShort
        expr: coldreel_warnings{kind="drives"} > 0
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "A library is past its design point. The dashboard says how many drives to add."
      - alert: ColdreelDriveFailed
        expr: coldreel_drives{state="failed"} > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "A drive of the library {{ $labels.library }} has failed."
      - alert: ColdreelLibraryUnreadable
        expr: coldreel_library_readable == 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "The library {{ $labels.library }} cannot be read."
