#!/bin/sh
# The last step of the escalation: reboots when the meter has had to be restarted again and again
# for lack of samples. systemd runs this as root whenever the service has stopped.
set -eu

# Tests put a folder and a file of their own here.
state=${1:-/run}/pocmeter-watchdog
uptime_file=${2:-/proc/uptime}

# Three bites of the watchdog, at most ten minutes apart. The half hour keeps a meter with a dead
# board reachable between reboots.
most_bites=3
apart_s=600
least_uptime_s=1800

[ "${SERVICE_RESULT:-}" = watchdog ] || exit 0
now_s=$(cut -d. -f1 "$uptime_file")
bites=0
last_s=0
[ ! -f "$state" ] || read -r bites last_s <"$state"
[ $((now_s - last_s)) -le $apart_s ] || bites=0
bites=$((bites + 1))
echo "$bites $now_s" >"$state"

if [ $bites -ge $most_bites ] && [ "$now_s" -ge $least_uptime_s ]; then
    echo "pocmeter: no samples after $bites restarts; rebooting" >&2
    systemctl --no-block reboot
fi
