# Prometheus rules for ptzd's /metrics, scraped as the job "ptzd".
groups:
  - name: ptzd
    rules:
      - alert: PtzdDown
        expr: up{job="ptzd"} == 0 or ptzd_plan_in_force == 0
        for: 5m
        labels: {severity: critical}
        annotations: {summary: "ptzd on {{ $labels.instance }} is not patrolling"}
      - alert: PtzdCameraDown
        expr: ptzd_camera_up == 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.camera }} does not answer, or does not reach its goals"}
      - alert: PtzdViewFailed
        expr: ptzd_camera_failed_views > 0 or ptzd_camera_cannot_see > 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.camera }} is blocked, blurred, frozen or turned away; see its warnings"}
      - alert: PtzdCameraKnocked
        expr: abs(ptzd_camera_aim_correction_degrees - ptzd_camera_aim_correction_degrees offset 1h) > 1
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.camera }} was knocked, and its aim corrected; check its mount"}
      - alert: PtzdTargetOverdue
        expr: ptzd_target_overdue == 1
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "Nothing is watching {{ $labels.target }}"}
      # A target that is seen now and then, and late each time, is never overdue for minutes on end.
      - alert: PtzdTargetOftenLate
        expr: max_over_time(ptzd_target_gap_seconds[10m]) > ptzd_target_max_gap_seconds
        for: 20m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.target }} keeps going unwatched for longer than its max_gap"}
      - alert: PtzdPromiseBroken
        expr: ptzd_target_gap_seconds > 1.25 * ptzd_target_promised_seconds + 2
        for: 30m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.target }} keeps waiting longer than the plan promises"}
      - alert: PtzdPausedForLong
        expr: ptzd_camera_paused == 1
        for: 4h
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.camera }} has been paused for four hours"}
      - alert: PtzdBrokerLost
        expr: ptzd_mqtt_connected == 0
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "ptzd on {{ $labels.instance }} patrols, but takes no MQTT commands"}
  # Only a daemon with `cluster` serves these metrics.
  - name: ptzd-cluster
    rules:
      - alert: PtzdNoActiveNode
        expr: ptzd_cluster_has_active == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} knows of no node that patrols its site"}
      - alert: PtzdNoStandby
        expr: ptzd_cluster_active == 1 and ptzd_cluster_standbys == 0
        for: 30m
        labels: {severity: warning}
        annotations: {summary: "No node could take over from {{ $labels.instance }}"}
      - alert: PtzdSiteFilesDiffer
        expr: ptzd_cluster_active == 1 and ptzd_cluster_site_differs > 0
        for: 30m
        labels: {severity: warning}
        annotations: {summary: "A standby of {{ $labels.instance }} has another site file; see ptzd cluster"}
      - alert: PtzdEtcdFilling
        expr: ptzd_cluster_etcd_used_ratio > 0.5
        for: 15m
        labels: {severity: warning}
        annotations: {summary: "The etcd of {{ $labels.instance }} is over half full; start it with auto-compaction"}
