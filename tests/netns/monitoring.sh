#!/bin/bash
# /metrics, read by a real Prometheus on e1, and the dashboard and alerts that stand on it.

source "${BASH_SOURCE[0]%/*}/lib/test.sh"

URL=http://127.0.0.1:9901/metrics

start_prometheus() {
    needs prometheus promtool
    cat > prometheus.yml <<- END
		global: {scrape_interval: $((500 * SLOWDOWN))ms}
		scrape_configs:
		  - {job_name: hcpw, static_configs: [{targets: ['127.0.0.1:9901']}]}
	END
    spawn prometheus e1 prometheus --config.file=prometheus.yml --storage.tsdb.path=tsdb \
        --web.listen-address=127.0.0.1:9090
}

# query EXPRESSION: the value of each series, one a line. It fails if there is none.
query() {
    on e1 curl --silent --fail --data-urlencode "query=$1" http://127.0.0.1:9090/api/v1/query |
        jq --exit-status --raw-output '.data.result[].value[1]'
}

# The dashboard's queries, with its variables as Grafana would fill them in.
dashboard_queries() {
    jq --raw-output '.panels[].targets[].expr,
            (.templating.list[].query | capture("label_values\\((?<series>.*),").series) |
        gsub("\\$(instance|pseudowire)"; ".*") | gsub("\\$__rate_interval"; "1m")' \
        "$ROOT/extras/hcpw-dashboard.json"
}

prometheus_counts_what_was_sent() {
    local expression name voice='{pseudowire="voice",direction="transmit"}'
    topology
    start_prometheus
    nodes
    pseudowire voice ecrtp pw-id=100 bundle=1ms
    pseudowire_end e1 lonely crtp pw-id=7 match='udp port 7'
    start_agent e1 e2
    wait_until prints '^up' state e1
    wait_until_up e2
    wait_until_bundling e1
    call h1 h2 --flows 3
    expect_intact

    on e1 curl --silent --fail --output scrape $URL
    promtool check metrics < scrape
    expect 'the command' "$(hcpw e1 metrics | grep '_bytes_total\|_up')" = \
        "$(grep '_bytes_total\|_up' scrape)"
    wait_until prints '^300$' query "sum(hcpw_packets_total$voice)"
    expect 'octets' "$(query "hcpw_uncompressed_bytes_total$voice")" = $((300 * 60))
    expect 'contexts' "$(query "hcpw_contexts_in_use$voice")" = 3
    expect 'the peer' "$(query 'hcpw_ldp_session_up{peer="192.0.2.2"}')" = 1

    dashboard_queries > queries
    expect 'queries' "$(wc -l < queries)" -ge 15
    while read -r expression; do
        wait_until query "$expression"
    done < queries
    grep -o 'hcpw_[a-z_]*\({[^}]*}\)\?' "$ROOT/extras/hcpw-alerts.yml" > selectors
    while read -r expression; do
        wait_until query "$expression"
    done < selectors
    while read -r _ _ name _; do
        grep -q "\`$name\`" "$ROOT/docs/metrics.md" || fail "docs/metrics.md lacks $name"
    done < <(grep '^# TYPE' scrape)
}

slow_clients_hold_up_nobody() {
    topology
    nodes
    pseudowire voice ecrtp pw-id=100
    start_agent e1
    wait_until on e1 curl --silent --fail $URL
    # shellcheck disable=SC2016 # for the inner shell
    spawn idlers e1 bash -c 'for _ in {1..100}; do
        exec {fd}<> /dev/tcp/127.0.0.1/9901 && printf "GET /metrics HT" >&$fd; done
        echo waiting; sleep 600'
    wait_until grep waiting idlers.log
    start_agent e2
    wait_until_up e1 e2
    on e1 curl --silent --fail --output scrape $URL
    expect 'another path' \
        "$(on e1 curl --silent --output /dev/null --write-out '%{http_code}' "${URL%/*}/")" = 404
    expect_status 7 on e2 curl --silent http://192.0.2.1:9901/metrics

    sed -i 's/^core.*/&\nmetrics = 192.0.2.1:9902/' e1.conf
    hcpw e1 reload
    wait_until on e2 curl --silent --fail http://192.0.2.1:9902/metrics
    expect_status 7 on e1 curl --silent $URL
}

alerts_fire_when_they_should() {
    needs promtool
    promtool test rules "$ROOT/tests/netns/alerts.yml"
}

check prometheus_counts_what_was_sent
check slow_clients_hold_up_nobody
check alerts_fire_when_they_should
