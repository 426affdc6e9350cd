# The thresholds suit the default settings and some hundreds of calls an hour.
groups:
  - name: vouchline
    rules:
      - alert: VouchlineDown
        expr: up{job="vouchline"} == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} does not answer, so calls may be passing unscreened"
          description: "Look at the service and its log. A revoked scrape token looks the same."

      - alert: VouchlineStoreNotWritable
        expr: vouchline_store_writable == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot write its store"
          description: "Calls are screened, but changes and reports are refused. Check the disk."

      - alert: VouchlineStopsMoreCalls
        expr: |
          sum by (instance) (increase(vouchline_verdicts_total{direction="inbound", action!~"allow|label"}[15m]))
            / sum by (instance) (increase(vouchline_verdicts_total{direction="inbound"}[15m]))
            > 0.25 + (
              sum by (instance) (increase(vouchline_verdicts_total{direction="inbound", action!~"allow|label"}[1d] offset 1h))
              / (1 + sum by (instance) (increase(vouchline_verdicts_total{direction="inbound"}[1d] offset 1h)))
            )
          and sum by (instance) (increase(vouchline_verdicts_total{direction="inbound"}[15m])) > 20
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} stops {{ $value | humanizePercentage }} of inbound calls, far more than usual"
          description: "It is a campaign, or a rule or list that is too wide. See the reasons in the call log."

      - alert: VouchlineGetsNoCalls
        expr: |
          sum by (instance) (increase(vouchline_verdicts_total[30m])) == 0
          and sum by (instance) (increase(vouchline_verdicts_total[30m] offset 1w)) > 20
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} is asked about no calls, unlike a week ago"
          description: "A proxy that cannot reach the node lets calls pass. Check the proxy's log and its token."

      - alert: VouchlineSlow
        expr: histogram_quantile(0.99, sum by (instance, le) (rate(vouchline_screening_duration_seconds_bucket[5m]))) > 0.25
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "One call in a hundred waits {{ $value | humanizeDuration }} for {{ $labels.instance }}"
          description: "That is well over the default deadline. Check the load on the machine."

      - alert: VouchlineShedsCalls
        expr: sum by (instance) (increase(vouchline_shed_total[5m])) > 0
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} is overloaded, and lets calls pass unchecked"
          description: "Find the trunk that floods it, or add a process."

      - alert: VouchlineClockJumped
        expr: vouchline_clock_disagreement_seconds != 0
        labels: { severity: warning }
        annotations:
          summary: "The clock of {{ $labels.instance }} has jumped, and the node follows it within an hour"
          description: "Set the clock right. If it is right now, restart the node."

      - alert: VouchlineChecksFailing
        expr: |
          sum by (instance, check) (increase(vouchline_unchecked_total[10m]))
            / on (instance) group_left () (20 + sum by (instance) (increase(vouchline_verdicts_total[10m])))
            > 0.05
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "The check {{ $labels.check }} on {{ $labels.instance }} is often late or fails"
          description: "Evidence can only label such calls. Check the peers, DNS and the log."

      - alert: VouchlineRuleOverBudget
        expr: increase(vouchline_rule_results_total{result="over-budget"}[15m]) > 10
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "A rule on {{ $labels.instance }} needs more work than it may do"
          description: 'It does not match those calls. Find it in the FAILED column of "vouchline rules list".'

      - alert: VouchlineBusy
        expr: rate(vouchline_event_loop_busy_seconds_total[5m]) > 0.8
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} is busy {{ $value | humanizePercentage }} of the time"
          description: "A node screens on one core. Near its limit, calls pass unscreened."

      - alert: VouchlineRestarting
        expr: changes(vouchline_process_start_time_seconds[30m]) > 3
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} keeps restarting"
          description: "Read the end of its log, and check its memory limit."

      - alert: VouchlineHasNoPeers
        expr: vouchline_peers_connected == 0 and vouchline_members > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $labels.instance }} is linked to no other member"
          description: 'Run "vouchline doctor".'

      - alert: VouchlineCertificateExpires
        expr: vouchline_certificate_expiry_timestamp_seconds - time() < 14 * 86400
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "The member certificate of {{ $labels.instance }} expires within two weeks"
          description: 'Run "vouchline renew", and send the request to the CA.'

      - alert: VouchlineHttpsCertificateExpires
        expr: vouchline_https_certificate_expiry_timestamp_seconds - time() < 14 * 86400
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "The HTTPS certificate of {{ $labels.instance }} expires within two weeks"
          description: 'Replace its files, and run "vouchline reload".'

      - alert: VouchlineRevocationListOverdue
        expr: vouchline_crl_next_update_timestamp_seconds < time()
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: "The revocation list on {{ $labels.instance }} is overdue"
          description: 'Ask the CA for a new one, and pass it to "vouchline crl publish".'

      - alert: VouchlineThrottlesSubscribers
        expr: vouchline_throttled_subscribers > 0
        for: 5m
        labels: { severity: info }
        annotations:
          summary: "{{ $labels.instance }} throttles {{ $value }} subscribers"
          description: 'An account may have been taken over. See "vouchline behaviour".'
