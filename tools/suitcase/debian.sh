#!/bin/bash
# Makes a Debian root in $1 with what Raspberry Pi OS Lite brings along, and with the installer's
# packages, which the guest could not fetch. The kernel and its headers are unpacked below /kernel.
set -euo pipefail
root=$1
packages=(
    systemd systemd-sysv systemd-timesyncd udev dbus kmod sudo procps e2fsprogs
    iproute2 iw rfkill wireless-regdb wpasupplicant network-manager dnsmasq-base nftables
    avahi-daemon i2c-tools util-linux-extra busybox-static tzdata
    python3-venv python3-dev build-essential polkitd libelf1
)
debootstrap --variant=minbase bookworm "$root" ${DEBIAN_MIRROR:+"$DEBIAN_MIRROR"}
printf '#!/bin/sh\nexit 101\n' >"$root/usr/sbin/policy-rc.d"
chmod +x "$root/usr/sbin/policy-rc.d"
printf '%s\n' force-unsafe-io 'path-exclude=/usr/share/'{doc,man,locale}'/*' >"$root/etc/dpkg/dpkg.cfg.d/quick"

# The mount lives in a namespace of its own, so it cannot outlast the script.
DEBIAN_FRONTEND=noninteractive unshare --mount chroot "$root" bash -euo pipefail -s "${packages[@]}" <<'END'
mount -t proc proc /proc
apt-get update
apt-get install --yes --no-install-recommends "$@" </dev/null
version=$(apt-cache depends linux-image-amd64 | sed -n 's/.*Depends: linux-image-//p')
mkdir /kernel && cd /kernel
apt-get download "linux-image-$version" "linux-headers-$version" \
    "linux-headers-${version%amd64}common" "linux-kbuild-${version%.*}"
for package in *.deb; do dpkg-deb -x "$package" . && rm "$package"; done
apt-get clean
END
rm "$root/usr/sbin/policy-rc.d" "$root/etc/dpkg/dpkg.cfg.d/quick"
