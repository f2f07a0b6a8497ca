#!/bin/bash
# Installs or upgrades the meter on Raspberry Pi OS bookworm or trixie. It can be run again at any
# time, and leaves the site file, the campaigns and the options as they are.
set -euo pipefail
umask 022

usage() {
    cat <<'END'
Usage: sudo deploy/install.sh [--web HOST:PORT] [--package WHEEL] [--root DIR]

  --web HOST:PORT  Serve the web page here, whatever the site file says. With 0.0.0.0:8080 a phone
                   can set up a meter that has no site file yet.
  --package WHEEL  Install this wheel instead of building the checkout.
  --root DIR       Rehearse: write everything below DIR, and change nothing on this machine.
END
}

refuse() {
    echo "install.sh: $1" >&2
    exit 2
}

deploy=$(dirname "$(realpath "$0")")
package=$(dirname "$deploy")
python=${PYTHON:-python3}
root=
web=

read_arguments() {
    while (($#)); do
        case $1 in
        -h | --help) usage && exit 0 ;;
        --web | --package | --root) [[ -n ${2:-} ]] || refuse "$1 needs a value." ;;&
        --web) web=$2 ;;
        --package) package=$(realpath -m "$2") ;;
        --root) root=$(realpath -m "$2") ;;
        *) refuse "unknown option $1. See --help." ;;
        esac
        shift 2
    done
    [[ $root != / ]] || refuse "--root is for a scratch folder. Leave it out to install."
    [[ -e $package ]] || refuse "$package does not exist."
    [[ $web =~ ^([][A-Za-z0-9.:-]+:[0-9]{1,5}|off)?$ ]] || refuse "--web takes HOST:PORT or off."
}

check_machine() {
    ((EUID == 0)) || refuse "this needs root. Run it with sudo, or rehearse with --root DIR."
    [[ -d /run/systemd/system ]] || refuse "systemd is not running. Rehearse with --root DIR."
    grep -Eq '^VERSION_CODENAME="?(bookworm|trixie)' /etc/os-release ||
        refuse "this is neither bookworm nor trixie. See docs/installing.md for the steps by hand."
}

install_system_packages() {
    local name missing=()
    for name in python3-venv python3-dev build-essential polkitd; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$name" 2>/dev/null) == installed ]] ||
            missing+=("$name")
    done
    if ((${#missing[@]})); then
        apt-get update
        apt-get install --yes --no-install-recommends "${missing[@]}"
    fi
}

# There are two environments. The idle one is built and tried before `current` points to it, so a
# failed upgrade leaves the meter as it was.
install_program() {
    local home=$root/opt/pocmeter idle=a
    [[ $(readlink "$home/current") != a ]] || idle=b
    mkdir -p "$home"
    [[ -f $package ]] || copy_checkout
    "$python" -m venv --clear --without-pip "$home/$idle"
    pip_into "$home/$idle" "${package}[gpio]"
    "$home/$idle/bin/pocmeter" --help >/dev/null
    sync --file-system "$home"
    ln -sfn "$idle" "$home/current.new"
    mv -T "$home/current.new" "$home/current"
}

# Building in the checkout would leave root's files there, and pick up those of an earlier build.
copy_checkout() {
    copy=$(mktemp -d)
    trap 'rm -rf "$copy"' EXIT
    tar -C "$package" -c --exclude={./build,./.venv,./.git,./demo-data,'*.so','*.egg-info'} . |
        tar -C "$copy" -x
    package=$copy
}

# pip lives in an environment of its own, which outlasts upgrades.
pip_into() {
    local tools=$root/opt/pocmeter/tools
    "$tools/bin/python" -c 'import pip' 2>/dev/null || "$python" -m venv --clear "$tools"
    "$tools/bin/python" -m pip --python "$1/bin/python" install --quiet "$2"
}

install_files() {
    install -D -m 644 "$deploy/pocmeter.service" "$root/etc/systemd/system/pocmeter.service"
    install -D -m 644 "$deploy/pocmeter.sysusers" "$root/etc/sysusers.d/pocmeter.conf"
    install -D -m 644 "$deploy/modules.conf" "$root/etc/modules-load.d/pocmeter.conf"
    install -D -m 644 "$deploy/udev.rules" "$root/etc/udev/rules.d/90-pocmeter.rules"
    install -D -m 644 "$deploy/polkit.rules" "$root/etc/polkit-1/rules.d/50-pocmeter.rules"
    install -D -m 755 "$deploy/after-stop.sh" "$root/opt/pocmeter/after-stop.sh"
    mkdir -p "$root/usr/local/bin" "$root/media/pocmeter" "$root/var/lib/pocmeter/data"
    ln -sfn ../../../opt/pocmeter/current/bin/pocmeter "$root/usr/local/bin/pocmeter"
    mkdir -p "$root/etc/systemd/system/multi-user.target.wants"
    ln -sfn ../pocmeter.service "$root/etc/systemd/system/multi-user.target.wants/"
}

write_options() {
    local file=$root/etc/pocmeter/options kept
    if [[ ! -e $file ]]; then
        mkdir -p "${file%/*}"
        printf '%s\n' "# More options for 'pocmeter run'." "POCMETER_OPTIONS=" >"$file"
    fi
    if [[ -n $web ]]; then
        kept=$(sed -n 's/^POCMETER_OPTIONS=//p' "$file" | sed -E 's/"//g; s/ ?--web[ =][^ ]+//')
        sed -i '/^POCMETER_OPTIONS=/d' "$file"
        echo "POCMETER_OPTIONS=${kept:+${kept# } }--web $web" >>"$file"
    fi
}

# Newer images set a time of their own, and shortening it is reported to cause resets. Older
# kernels cannot count beyond 15 s.
arm_hardware_watchdog() {
    local places=("$root"/{etc,usr/lib}/systemd/system.conf{,.d})
    if ! grep -Rqs '^RuntimeWatchdogSec=' "${places[@]}"; then
        mkdir -p "$root/etc/systemd/system.conf.d"
        printf '[Manager]\nRuntimeWatchdogSec=14\n' >"$root/etc/systemd/system.conf.d/pocmeter.conf"
    fi
}

activate() {
    systemd-sysusers /etc/sysusers.d/pocmeter.conf
    chown -R pocmeter:pocmeter /var/lib/pocmeter
    if command -v raspi-config >/dev/null; then
        raspi-config nonint do_spi 0
        raspi-config nonint do_i2c 0
    fi
    systemctl restart systemd-modules-load.service || echo "Not every driver could be loaded." >&2
    udevadm control --reload
    udevadm trigger --subsystem-match={spidev,i2c-dev,gpio,tty}
    systemctl daemon-reload
    systemctl --no-block restart pocmeter.service
    ldconfig -p | grep libdaqhats >/dev/null ||
        echo "An MCC board also needs its maker's library: see docs/installing.md."
    echo "Installed. After a first installation, reboot. Then: sudo -u pocmeter pocmeter doctor"
}

read_arguments "$@"
if [[ -z $root ]]; then
    check_machine
    install_system_packages
fi
install_program
install_files
write_options
arm_hardware_watchdog
if [[ -z $root ]]; then
    activate
else
    echo "Installed below $root. No user was made and nothing was started."
fi
