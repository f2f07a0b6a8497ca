#!/bin/bash
# Sends each reply out of the port whose link-local address was asked. All ports share the network
# 169.254.0.0/16, so Linux would use one of them for all. NetworkManager runs no hook for a port
# that still waits for DHCP, so this watches the addresses itself.
set -euo pipefail

network=169.254.0.0/16
# A port's routing table has this number plus the port's index.
first_table=16900

route_each_port() {
    local index port address table
    ip -oneline -4 address show to $network | while read -r index port _ address _; do
        table=$((first_table + ${index%:}))
        # A port that has gone down meanwhile gets its route with its next address.
        ip route replace $network dev "$port" table $table || continue
        ip rule delete table $table 2>/dev/null || true
        ip rule add from "${address%/*}" table $table
    done
}

ip -oneline -4 monitor address | {
    route_each_port
    while read -r _; do
        route_each_port
    done
}
