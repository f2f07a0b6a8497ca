#!/bin/bash
# Runs inside the Debian root, and runs the installer's command line $1 there. That takes seconds
# here and minutes in the guest. No systemd runs yet, so the calls to it do nothing.
set -euo pipefail
mkdir -p /run/systemd/system /tmp/idle
ln -s /bin/true /tmp/idle/systemctl
ln -s /bin/true /tmp/idle/udevadm
install /kit/libdaqhats.so.1 /usr/local/lib
ldconfig
PATH=/tmp/idle:$PATH bash -c "$1"
rm -r /run/systemd/system /tmp/idle
