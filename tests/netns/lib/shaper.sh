# shellcheck shell=bash
# HTB on e1's core interface. A test that wants it sources this file too.

# shape RATE BURST QUEUE: the firewall sends the calls to class 1:10, and all else goes to 1:20.
shape() {
    tc -netns e1 qdisc delete dev wan0 root 2> /dev/null || true
    tc -netns e1 -batch - <<- END
		qdisc add dev wan0 root handle 1: htb default 20
		class add dev wan0 parent 1: classid 1:10 htb rate $1 burst $2 cburst $2 quantum 1514
		class add dev wan0 parent 1: classid 1:20 htb rate 10mbit quantum 1514
		qdisc add dev wan0 parent 1:10 handle 10: pfifo limit $3
	END
    on e1 nft 'add table inet qos; flush table inet qos
        add chain inet qos classify { type filter hook forward priority 0; }
        add rule inet qos classify udp dport 20000-20999 meta priority set 1:10'
}
