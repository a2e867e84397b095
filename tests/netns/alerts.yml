# For `promtool test rules`: each alert fires when it should, and not for its near miss.

rule_files:
  - ../../extras/hcpw-alerts.yml
evaluation_interval: 1m

tests:
  - interval: 1m
    input_series:
      - series: hcpw_pseudowire_up{instance="e1", pseudowire="voice"}
        values: 1 0 0 0
      - series: hcpw_pseudowire_up{instance="e1", pseudowire="blinks"}
        values: 1 1 0 1
      - series: hcpw_ldp_session_up{instance="e1", peer="192.0.2.2"}
        values: 1 0 0 1
    alert_rule_test:
      - eval_time: 1m
        alertname: HcpwPseudowireDown
      - eval_time: 2m
        alertname: HcpwPseudowireDown
        exp_alerts:
          - exp_labels: {severity: critical, instance: e1, pseudowire: voice}
            exp_annotations:
              summary: Pseudowire voice on e1 is down
              description: "`hcpw show` says why."
      - eval_time: 2m
        alertname: HcpwLdpSessionDown
        exp_alerts:
          - exp_labels: {severity: critical, instance: e1, peer: 192.0.2.2}
            exp_annotations:
              summary: e1 has no LDP session with 192.0.2.2
              description: "`hcpw show ldp` gives the last error."
      - eval_time: 3m
        alertname: HcpwLdpSessionDown

  - interval: 1m
    input_series:
      - series: hcpw_passed_packets_total{instance="e1", pseudowire="full", direction="transmit", reason="no_free_context"}
        values: 0+3000x10
      - series: hcpw_passed_packets_total{instance="e1", pseudowire="once", direction="transmit", reason="no_free_context"}
        values: 0+0x7 50 50 50
      - series: hcpw_passed_packets_total{instance="e1", pseudowire="other", direction="transmit", reason="too_big"}
        values: 0+3000x10
    alert_rule_test:
      - eval_time: 9m
        alertname: HcpwContextsExhausted
        exp_alerts:
          - exp_labels: {severity: warning, instance: e1, pseudowire: full, direction: transmit, reason: no_free_context}
            exp_annotations:
              summary: Pseudowire full on e1 has no free context
              description: New flows go uncompressed. Raise `contexts` at the far edge.

  - interval: 1m
    input_series:
      - series: hcpw_repairs_total{instance="e1", pseudowire="lossy", direction="receive"}
        values: 0+600x10
      - series: hcpw_packets_total{instance="e1", pseudowire="lossy", direction="receive", type="compressed_rtp_8"}
        values: 0+30000x10
      - series: hcpw_repairs_total{instance="e1", pseudowire="busy", direction="receive"}
        values: 0+600x10
      - series: hcpw_packets_total{instance="e1", pseudowire="busy", direction="receive", type="compressed_rtp_8"}
        values: 0+3000000x10
      - series: hcpw_repairs_total{instance="e1", pseudowire="quiet", direction="receive"}
        values: 0+6x10
      - series: hcpw_packets_total{instance="e1", pseudowire="quiet", direction="receive", type="compressed_rtp_8"}
        values: 0+60x10
    alert_rule_test:
      - eval_time: 9m
        alertname: HcpwRepairStorm
        exp_alerts:
          - exp_labels: {severity: warning, instance: e1, pseudowire: lossy, direction: receive}
            exp_annotations:
              summary: Pseudowire lossy on e1 keeps losing contexts
              description: The core loses or reorders more than the scheme survives.

  - interval: 1m
    input_series:
      - series: hcpw_bfd_failures_total{instance="e1", pseudowire="voice"}
        values: 0 0 1 1 2 2 3 3 4
      - series: hcpw_bfd_failures_total{instance="e1", pseudowire="once"}
        values: 0 0 0 1 1 1 1 1 1
      - series: hcpw_packets_total{instance="e1", pseudowire="voice", direction="receive", type="a"}
        values: 0+6000x8
      - series: hcpw_packets_total{instance="e1", pseudowire="once", direction="receive", type="a"}
        values: 0+6000x8
      - series: hcpw_dropped_packets_total{instance="e1", pseudowire="voice", direction="receive", reason="late"}
        values: 0+120x8
      - series: hcpw_dropped_packets_total{instance="e1", pseudowire="once", direction="receive", reason="late"}
        values: 0+30x8
    alert_rule_test:
      - eval_time: 8m
        alertname: HcpwPathFlapping
        exp_alerts:
          - exp_labels: {severity: warning, instance: e1, pseudowire: voice}
            exp_annotations:
              summary: The path of pseudowire voice on e1 keeps failing
              description: "BFD keeps going down. `hcpw ping` shows the loss."
      - eval_time: 8m
        alertname: HcpwDroppingPackets
        exp_alerts:
          - exp_labels: {severity: warning, instance: e1, pseudowire: voice, direction: receive}
            exp_annotations:
              summary: Pseudowire voice on e1 drops packets
              description: "`hcpw show` gives the reasons, and `hcpw capture` the packets."
