#!/bin/bash
# `watch` keeps the Wi-Fi access point on after a boot or a press, and while a phone is connected.
# `off` takes it down. The settings come from the unit's environment files.
set -euo pipefail
umask 027
: "${NAME:?}" "${KEY:?}" "${COUNTRY:?}" "${MINUTES:?}" "${INTERFACE:?}" "${ADDRESS:?}"

# Tests put a folder of their own here.
root=${2:-}
own=$root/run/pocmeter-access-point
pressed=$root/run/pocmeter/pressed
connection=pocmeter-access-point
profile=$root/run/NetworkManager/system-connections/$connection.nmconnection
# A phone that loses the signal for a moment finds the network again.
linger_s=120

# NetworkManager's method "shared" would turn on routing for the whole machine, so the address is
# fixed and DHCP is ours. The Pi's radio fails with protected management frames (pmf).
write_profile() {
    mkdir -p "${profile%/*}"
    install -m 600 /dev/stdin "$profile" <<END
[connection]
id=$connection
type=wifi
interface-name=$INTERFACE
autoconnect=false

[wifi]
mode=ap
ssid=$NAME
band=bg
channel=6

[wifi-security]
key-mgmt=wpa-psk
proto=rsn
pairwise=ccmp
group=ccmp
pmf=1
psk=$KEY

[ipv4]
method=manual
address1=$ADDRESS/24
never-default=true

[ipv6]
method=disabled
END
}

# Every rule names the radio, so other links are not affected. The first two lines make the rest
# replace an earlier table.
load_firewall() {
    if [[ ! ${POCMETER_OPTIONS:-} =~ --web[\ =][^\ ]*:([0-9]+) ]]; then
        echo "/etc/pocmeter/options names no port. Run the installer with --web 0.0.0.0:8080." >&2
        exit 1
    fi
    nft -f - <<END
table inet pocmeter
delete table inet pocmeter
table inet pocmeter {
    chain input {
        type filter hook input priority filter;
        iifname "$INTERFACE" udp dport 67 accept
        iifname "$INTERFACE" ip daddr $ADDRESS tcp dport ${BASH_REMATCH[1]} accept
        iifname "$INTERFACE" ip daddr $ADDRESS icmp type echo-request accept
        iifname "$INTERFACE" drop
    }
    chain forward {
        type filter hook forward priority filter;
        iifname "$INTERFACE" drop
        oifname "$INTERFACE" drop
    }
}
END
}

# It names no router and no name server, so a phone keeps its own way to the internet.
start_dhcp() {
    dnsmasq --conf-file=/dev/null --port=0 --interface="$INTERFACE" --bind-interfaces \
        --dhcp-range="${ADDRESS%.*}.100,${ADDRESS%.*}.199,1h" --dhcp-authoritative --no-ping \
        --dhcp-option=option:router --dhcp-option=option:dns-server \
        --leasefile-ro --pid-file="$own/dnsmasq.pid"
}

stop_dhcp() {
    [[ ! -f $own/dnsmasq.pid ]] || kill "$(<"$own/dnsmasq.pid")" 2>/dev/null || true
    rm -f "$own/dnsmasq.pid"
}

# Early in a boot, or just after being unblocked, the radio is "unmanaged" or "unavailable".
await_radio() {
    local state waited_s
    for ((waited_s = 0; waited_s < 60; waited_s++)); do
        state=$(LC_ALL=C nmcli --get-values GENERAL.STATE device show "$INTERFACE" 2>&1) &&
            [[ $state != *@(unmanaged|unavailable)* ]] && return
        sleep 1
    done
    echo "NetworkManager does not offer the radio $INTERFACE: $state" >&2
    exit 1
}

turn_on() {
    rm -f "$own/network"
    stop_dhcp
    load_firewall
    iw reg set "$COUNTRY"
    rfkill unblock wlan
    nmcli radio wifi on
    await_radio
    write_profile
    nmcli connection load "$profile"
    nmcli connection up "$connection"
    start_dhcp
    printf '%s\n' "$NAME" "$KEY" "$ADDRESS" >"$own/network.new"
    mv "$own/network.new" "$own/network"
}

# The firewall goes last, and stays if the radio could not be stopped.
turn_off() {
    rm -f "$own/network"
    stop_dhcp
    nmcli connection down "$connection" 2>/dev/null || true
    is_sending || nft delete table inet pocmeter 2>/dev/null || true
}

is_sending() {
    [[ $(iw dev "$INTERFACE" info) == *"type AP"* ]]
}

is_whole() {
    [[ -f $own/network ]] && is_sending && nft list table inet pocmeter >/dev/null
}

# Time is counted from the boot, since the clock may be set at any moment.
watch() {
    local now_s until_s is_first=1
    while true; do
        IFS=. read -r now_s _ <"$root/proc/uptime"
        if ((is_first)) || [[ -e $pressed ]]; then
            rm -f "$pressed"
            until_s=$((now_s + MINUTES * 60)) is_first=0
        fi
        if [[ -f $own/network && -n $(iw dev "$INTERFACE" station dump) ]]; then
            until_s=$((until_s > now_s + linger_s ? until_s : now_s + linger_s))
        fi
        if ((MINUTES == 0 || now_s < until_s)); then
            is_whole || turn_on
        elif [[ -f $own/network ]]; then
            turn_off
        fi
        sleep 3
    done
}

case ${1:-} in
watch) watch ;;
off) turn_off ;;
*) echo "Usage: access-point.sh watch|off" >&2 && exit 2 ;;
esac
