# Prometheus alert rules for hcpw. Name this file under rule_files in prometheus.yml.

groups:
  - name: hcpw
    rules:
      # The reason is left out, because a change of reason would restart the wait.
      - alert: HcpwPseudowireDown
        expr: hcpw_pseudowire_up == 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "Pseudowire {{ $labels.pseudowire }} on {{ $labels.instance }} is down"
          description: "`hcpw show` says why."

      - alert: HcpwLdpSessionDown
        expr: hcpw_ldp_session_up == 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.instance }} has no LDP session with {{ $labels.peer }}"
          description: "`hcpw show ldp` gives the last error."

      # Each failure costs a second of every call, but is too short for HcpwPseudowireDown.
      - alert: HcpwPathFlapping
        expr: increase(hcpw_bfd_failures_total[15m]) >= 3
        labels:
          severity: warning
        annotations:
          summary: "The path of pseudowire {{ $labels.pseudowire }} on {{ $labels.instance }} keeps failing"
          description: "BFD keeps going down. `hcpw ping` shows the loss."

      # More than one drop for each hundred packets.
      - alert: HcpwDroppingPackets
        expr: >
          sum without (reason) (rate(hcpw_dropped_packets_total[2m]))
            > 0.01 * sum without (type) (rate(hcpw_packets_total[2m]))
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "Pseudowire {{ $labels.pseudowire }} on {{ $labels.instance }} drops packets"
          description: "`hcpw show` gives the reasons, and `hcpw capture` the packets."

      - alert: HcpwContextsExhausted
        expr: rate(hcpw_passed_packets_total{reason="no_free_context"}[2m]) > 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "Pseudowire {{ $labels.pseudowire }} on {{ $labels.instance }} has no free context"
          description: "New flows go uncompressed. Raise `contexts` at the far edge."

      # More than one repair a second, and more than one for each hundred packets.
      - alert: HcpwRepairStorm
        expr: >
          rate(hcpw_repairs_total{direction="receive"}[2m]) > 1
          and
          rate(hcpw_repairs_total{direction="receive"}[2m])
            > 0.01 * sum without (type) (rate(hcpw_packets_total{direction="receive"}[2m]))
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "Pseudowire {{ $labels.pseudowire }} on {{ $labels.instance }} keeps losing contexts"
          description: "The core loses or reorders more than the scheme survives."
