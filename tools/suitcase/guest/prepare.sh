#!/bin/bash
# Runs inside the Debian root, and turns it into the suitcase as it is before pocmeter is installed.
# Leaves the kernel and its initrd in /out.
set -euo pipefail
here=$(dirname "$0")
version=$(ls /kernel/lib/modules)

build_board_module() {
    cp -a /kernel/usr/src/* /usr/src/
    cp -a /kernel/usr/lib/linux-kbuild* /usr/lib/
    mkdir /tmp/board
    cp "$here/board.c" /tmp/board
    echo 'obj-m := board.o' >/tmp/board/Makefile
    make -s -C "/usr/src/linux-headers-$version" M=/tmp/board modules
    cp /tmp/board/board.ko "/kernel/lib/modules/$version/kernel/"
    depmod -b /kernel "$version"
}

files_of_modules() {
    modprobe -d /kernel -S "$version" --show-depends --all "$@" |
        awk '$1 == "insmod" && !seen[$2]++ { print $2 }'
}

# Every driver that udev finds and loads costs seconds at each boot.
keep_few_modules() {
    mkdir -p /lib/modules
    (
        cd /kernel/lib/modules
        files_of_modules board virtio_net xhci_pci usb_storage sd_mod vfat exfat i2c-dev cdc-acm \
            usbserial mac80211_hwsim veth | sed 's#.*/lib/modules/##' |
            xargs cp -a --parents -t /lib/modules "$version"/modules.{builtin*,order} \
                "$version"/kernel/{crypto,lib,net,fs/nls,fs/autofs} 2>/dev/null
    )
    depmod "$version"
}

make_initrd() {
    mkdir -p /tmp/initrd/{dev,new,proc}
    cd /tmp/initrd
    cp /bin/busybox .
    {
        echo '#!/busybox sh'
        for file in $(files_of_modules virtio_pci virtio_blk virtio_console i6300esb crc32c_generic ext4); do
            [[ $file != *intel* ]] || continue
            cp "$file" .
            echo "/busybox insmod /${file##*/}"
        done
        echo '/busybox mount -t devtmpfs dev /dev'
        echo '/busybox mount -t ext4 -o noatime /dev/vda /new'
        echo 'exec /busybox switch_root /new /sbin/init'
    } >init
    chmod +x init
    find . | busybox cpio -o -H newc >/out/initrd
    cd /
    cp /kernel/boot/vmlinuz-* /out/vmlinuz
}

configure() {
    echo suitcase >/etc/hostname
    printf '127.0.0.1 localhost\n127.0.1.1 suitcase\n' >/etc/hosts
    : >/etc/resolv.conf
    printf 'board\nmac80211_hwsim\n' >/etc/modules-load.d/board.conf
    mkdir -p /boot/firmware /kit
    printf '[all]\n' >/boot/firmware/config.txt
    echo 'console=serial0,115200 console=tty1 root=/dev/vda rootwait' >/boot/firmware/cmdline.txt
    printf '[global]\ncompile = false\n' >/etc/pip.conf
    install -m 755 "$here/hands.sh" /usr/local/sbin/hands
    cat >/etc/systemd/system/hands.service <<'END'
[Unit]
DefaultDependencies=no
[Service]
ExecStart=/usr/local/sbin/hands
Restart=always
[Install]
WantedBy=sysinit.target
END
    cat >/etc/systemd/system/phone.service <<'END'
[Unit]
Description=The second radio, in a network namespace of its own
Before=NetworkManager.service
[Service]
Type=oneshot
ExecStart=sh -c 'ip netns add phone && iw phy phy1 set netns name phone'
[Install]
WantedBy=multi-user.target
END
    # A PC has hundreds of devices that do not matter here, and udev would look at each.
    mkdir /etc/systemd/system/systemd-udev-trigger.service.d
    printf '[Service]\nExecStart=\nExecStart=udevadm trigger --action=add %s\n' \
        "$(echo --subsystem-match={block,net,pci,virtio,i2c-dev,gpio,rfkill,ieee80211,rtc})" \
        >/etc/systemd/system/systemd-udev-trigger.service.d/few.conf
    find /lib/systemd/system-generators -type f ! -name systemd-debug-generator -delete
    systemctl enable hands phone
    systemctl mask getty.target {apt-daily,apt-daily-upgrade,e2scrub_all,fstrim,dpkg-db-backup}.timer \
        e2scrub_reap systemd-{binfmt,pstore,random-seed,update-utmp,update-utmp-runlevel} proc-sys-fs-binfmt_misc.automount \
        {dev-hugepages,dev-mqueue,sys-kernel-debug,sys-kernel-tracing}.mount \
        modprobe@{drm,fuse,configfs,efi_pstore,dm_mod,loop}.service
    systemd-machine-id-setup
}

build_board_module
keep_few_modules
make_initrd
configure
rm -rf /kernel /usr/src/* /tmp/* /var/lib/apt/lists/*
