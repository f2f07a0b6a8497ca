#!/bin/bash
# Installs or upgrades the meter on Raspberry Pi OS bookworm or trixie. It leaves the site file, the
# campaigns and the options as they are. After a power cut each file is the old one or the whole new
# one, and another run finishes the work.
set -euo pipefail
umask 022

usage() {
    cat <<'END'
Usage: sudo deploy/install.sh [OPTION VALUE]...

  --web HOST:PORT           Serve the web page here, whatever the site file says. With 0.0.0.0:8080
                            a phone can set up a meter that has no site file yet.
  --access-point CC|off     Offer a Wi-Fi network for the page. CC is the country, such as DE.
  --access-point-minutes N  How long it is on after a boot or a press. Default: 30. 0 is always.
  --direct-cable on|off     Answer as HOSTNAME.local on a cable that has no DHCP server.
  --package WHEEL           Install this wheel instead of building the checkout.
  --wheels DIR              Take the libraries from this folder, and use no network.
                            deploy/bundle.sh fills it on another computer.
  --root DIR                Rehearse: write everything below DIR, and change nothing else.

A later run keeps the first four settings unless they are given again.
END
}

refuse() {
    echo "install.sh: $1" >&2
    exit 2
}

deploy=$(dirname "$(realpath "$0")")
package=$(dirname "$deploy")
python=${PYTHON:-python3}
countries=/usr/share/zoneinfo/iso3166.tab
root='' web='' country='' minutes='' cable='' wheels=''

read_arguments() {
    while (($#)); do
        case $1 in
        -h | --help) usage && exit 0 ;;
        --web | --access-point | --access-point-minutes | --direct-cable | --package | --wheels | \
            --root)
            [[ -n ${2:-} ]] || refuse "$1 needs a value." ;;&
        --web) web=$2 ;;
        --access-point) country=${2^^} ;;
        --access-point-minutes) minutes=$2 ;;
        --direct-cable) cable=$2 ;;
        --package) package=$(realpath -m "$2") ;;
        --wheels) wheels=$(realpath -m "$2") ;;
        --root) root=$(realpath -m "$2") ;;
        *) refuse "unknown option $1. See --help." ;;
        esac
        shift 2
    done
    [[ $root != / ]] || refuse "--root is for a scratch folder. Leave it out to install."
    [[ -e $package ]] || refuse "$package does not exist."
    [[ -z $wheels ]] || [[ -d $wheels && -n $(find "$wheels" -maxdepth 1 -name '*.whl') ]] ||
        refuse "$wheels holds no wheels. Fill it with deploy/bundle.sh."
    [[ $web =~ ^([][A-Za-z0-9.:-]+:[0-9]{1,5}|off)?$ ]] || refuse "--web takes HOST:PORT or off."
    [[ $country =~ ^(OFF)?$ ]] || is_country "$country" ||
        refuse "--access-point takes the country in which the meter is used, such as DE, or off."
    [[ $minutes =~ ^(0|[1-9][0-9]{0,4})?$ ]] ||
        refuse "--access-point-minutes takes whole minutes, or 0 for always."
    [[ $cable =~ ^(on|off)?$ ]] || refuse "--direct-cable takes on or off."
    home=$root/opt/pocmeter
    options_file=$root/etc/pocmeter/options
    wifi_file=$root/etc/pocmeter/access-point
    cable_file=$root/etc/NetworkManager/conf.d/pocmeter.conf
    units=$root/etc/systemd/system
}

is_country() {
    [[ $1 =~ ^[A-Z]{2}$ ]] && { [[ ! -f $countries ]] || grep -q "^$1" "$countries"; }
}

# The lines of a file, without the NULs that a power cut can leave in it.
intact_lines() {
    [[ ! -f $1 ]] || tr -d '\0' <"$1" | sed '/^$/d'
}

# The value of $2 in the file $1.
stored() {
    intact_lines "$1" | sed -n "s/^$2=//p" | tail -n 1
}

# What was not given stays as an earlier run set it.
complete_settings() {
    country=${country:-$(stored "$wifi_file" COUNTRY)}
    [[ $country != OFF ]] || country=
    [[ -n $country || -z $minutes ]] || refuse "--access-point-minutes needs --access-point."
    [[ -n $cable || ! -e $cable_file ]] || cable=on
    [[ -n $country || $cable == on ]] || return 0
    local served=$web
    [[ -n $served ]] ||
        served=$(stored "$options_file" POCMETER_OPTIONS | sed -nE 's/.*--web[ =]([^ "]+).*/\1/p')
    if [[ -z $served ]]; then
        web=0.0.0.0:8080
        echo "The page will be served on every network, at port 8080."
    elif [[ $served != 0.0.0.0:* ]]; then
        refuse "at $served the page is out of reach of the access point and of a direct cable. \
Give --web 0.0.0.0:8080, or turn those off."
    fi
}

# Python is asked, since a 32-bit Raspberry Pi OS often runs on a 64-bit kernel.
check_word_size() {
    local bits
    bits=$("$python" -c 'import struct; print(8 * struct.calcsize("P"))') ||
        refuse "$python does not run. Install the package python3."
    [[ $bits == 64 ]] || refuse "this is a $bits-bit system, for which NumPy and other libraries \
publish no packages. Write Raspberry Pi OS Lite (64-bit) to the card."
}

check_machine() {
    ((EUID == 0)) || refuse "this needs root. Run it with sudo, or rehearse with --root DIR."
    [[ -d /run/systemd/system ]] || refuse "systemd is not running. Rehearse with --root DIR."
    grep -Eq '^VERSION_CODENAME="?(bookworm|trixie)' /etc/os-release ||
        refuse "this is neither bookworm nor trixie. See docs/hardware.md for the steps by hand."
}

install_system_packages() {
    local name missing=() needed=(python3-venv polkitd)
    [[ -f $package ]] || needed+=(python3-dev build-essential)
    [[ -z $country ]] ||
        needed+=(network-manager wpasupplicant dnsmasq-base nftables iw rfkill wireless-regdb)
    [[ $cable != on ]] || needed+=(network-manager avahi-daemon iproute2)
    for name in "${needed[@]}"; do
        [[ $(dpkg-query -W -f '${db:Status-Status}' "$name" 2>/dev/null) == installed ]] ||
            missing+=("$name")
    done
    if ((${#missing[@]})); then
        [[ -z $wheels ]] || refuse "--wheels uses no network, but these Debian packages are \
missing: ${missing[*]}. Install them with apt, then run this again."
        # apt refuses to work until an interrupted run has been finished.
        dpkg --configure --pending || true
        apt-get update
        apt-get install --yes --fix-broken --no-install-recommends "${missing[@]}"
    fi
}

# Replaces the file $1 with standard input, in one step. $2 is its mode.
put() {
    local draft=${1%/*}/.${1##*/}.new
    mkdir -p "${1%/*}"
    rm -f "$draft"
    (umask 077 && cat >"$draft")
    chmod "${2:-644}" "$draft"
    sync "$draft"
    mv -T "$draft" "$1"
    sync "${1%/*}"
}

# Makes $2 a link to $1, in one step.
point() {
    local draft=${2%/*}/.${2##*/}.new
    mkdir -p "${2%/*}"
    ln -sfn "$1" "$draft"
    [[ -L $2 || ! -d $2 ]] || rm -r "$2"
    mv -T "$draft" "$2"
    sync "${2%/*}"
}

# There are two environments. The idle one is built and tried before `current` points to it, so a
# failed upgrade leaves the meter as it was.
build_program() {
    idle=a
    [[ ! $home/current -ef $home/a ]] || idle=b
    # The link to the other one may not have reached the card yet.
    sync "$home"
    provide_pip
    [[ -f $package ]] || build_wheel
    rm -rf "${home:?}/$idle"
    make_environment "$home/$idle" meter.txt
    pip_in "$home/$idle" install --no-index "${package}[gpio]" ||
        give_up "$package could not be installed. It must be built for this machine's Python, \
from the same version as this installer."
    passes_trial "$home/$idle/bin" || give_up "the new version failed its trial."
    sync --file-system "$home"
}

give_up() {
    echo "install.sh: $1 The meter stays as it was." >&2
    exit 1
}

# Runs pip for the environment $1.
pip_in() {
    "$home/tools/bin/python" -m pip --python "$1/bin/python" "${@:2}" --quiet --no-cache-dir \
        --disable-pip-version-check
}

# Makes the environment $1 with the libraries of the lock file $2. pip refuses a file whose hash is
# not listed there.
make_environment() {
    local source=() remedy="Check the network, or give --wheels."
    if [[ -n $wheels ]]; then
        source=(--no-index --find-links "$wheels")
        remedy="Fill $wheels again with this version's bundle.sh, for $("$python" --version)."
    fi
    "$python" -m venv --without-pip "$1"
    pip_in "$1" install "${source[@]}" --require-hashes --only-binary :all: --no-deps \
        --requirement "$deploy/lock/$2" ||
        give_up "a library is missing or differs from the locked one. $remedy"
}

# Building in the checkout would leave root's files there, and pick up those of an earlier build.
build_wheel() {
    scratch=$(mktemp -d)
    trap 'rm -rf "$scratch"' EXIT
    mkdir "$scratch/copy"
    tar -C "$package" -c --exclude={./build,./.venv,./.git,./demo-data,'*.so','*.whl','*.egg-info'} . |
        tar -C "$scratch/copy" -x
    make_environment "$scratch/tools" build.txt
    pip_in "$scratch/tools" wheel --no-index --no-deps --no-build-isolation --wheel-dir "$scratch" \
        "$scratch/copy" || give_up "the checkout could not be built."
    package=$(echo "$scratch"/*.whl)
}

# pip lives in an environment of its own, which outlasts upgrades. The file `whole` says that all of
# it has reached the card.
provide_pip() {
    local tools=$home/tools
    [[ -f $tools/whole && $("$tools/bin/python" -m pip --version 2>&1) == pip* ]] && return
    rm -rf "$tools"
    "$python" -m venv "$tools"
    sync --file-system "$tools"
    put "$tools/whole" </dev/null
}

# Measures known signals, and loads the libraries of the servers, the panel and the report.
passes_trial() {
    local result
    result=$("$1/pocmeter" selftest --quick --group harmonics --json) &&
        [[ $result == '{"passed": true'* ]] &&
        "$1/python" -I "$deploy/import_all.py"
}

# The unit comes after all that it needs. These files also suit the version that is being replaced.
install_files() {
    put "$root/etc/sysusers.d/pocmeter.conf" <"$deploy/pocmeter.sysusers"
    put "$root/etc/tmpfiles.d/pocmeter.conf" <"$deploy/pocmeter.tmpfiles"
    put "$root/etc/modules-load.d/pocmeter.conf" <"$deploy/modules.conf"
    put "$root/etc/polkit-1/rules.d/50-pocmeter.rules" <"$deploy/polkit.rules"
    put "$home/after-stop.sh" 755 <"$deploy/after-stop.sh"
    put "$home/access-point.sh" 755 <"$deploy/access-point.sh"
    put "$units/pocmeter-access-point.service" <"$deploy/pocmeter-access-point.service"
    put "$home/direct-cable.sh" 755 <"$deploy/direct-cable.sh"
    put "$units/pocmeter-direct-cable.service" <"$deploy/pocmeter-direct-cable.service"
    put "$units/pocmeter-stick@.service" <"$deploy/pocmeter-stick@.service"
    put "$root/etc/udev/rules.d/90-pocmeter.rules" <"$deploy/udev.rules"
    put "$units/pocmeter.service" <"$deploy/pocmeter.service"
    mkdir -p "$root/media/pocmeter" "$root/var/lib/pocmeter/data"
}

write_options() {
    local others options
    others=$(intact_lines "$options_file" | sed '/^POCMETER_OPTIONS=/d')
    options=$(stored "$options_file" POCMETER_OPTIONS)
    if [[ -f $options_file && -z $others$options$web ]]; then
        echo "$options_file was empty or damaged. If you had given --web, give it again." >&2
    fi
    if [[ -n $web ]]; then
        options=$(sed -E 's/"//g; s/ ?--web[ =][^ ]+//; s/^ //' <<<"$options")
        options="${options:+$options }--web $web"
    fi
    printf '%s\n' "${others:-"# More options for 'pocmeter run'."}" "POCMETER_OPTIONS=$options" |
        put "$options_file"
}

# Without the letters and digits that are mistaken for each other.
random_letters() {
    "$python" -c "import secrets
print(''.join(secrets.choice('abcdefghjkmnpqrstuvwxyz23456789') for _ in range($1)))"
}

write_access_point() {
    local wanted=$units/multi-user.target.wants/pocmeter-access-point.service
    if [[ -z $country ]]; then
        rm -f "$wanted" "$wifi_file"
        return
    fi
    local name key interface address
    name=$(stored "$wifi_file" NAME)
    key=$(stored "$wifi_file" KEY)
    interface=$(stored "$wifi_file" INTERFACE)
    address=$(stored "$wifi_file" ADDRESS)
    minutes=${minutes:-$(stored "$wifi_file" MINUTES)}
    [[ -n $name ]] || name=pocmeter-$(random_letters 4)
    ((${#key} >= 8)) || key=$(random_letters 16)
    printf '%s\n' "NAME=$name" "KEY=$key" "COUNTRY=$country" "MINUTES=${minutes:-30}" \
        "INTERFACE=${interface:-wlan0}" "ADDRESS=${address:-10.213.87.1}" | put "$wifi_file" 600
    point ../pocmeter-access-point.service "$wanted"
    echo "After a boot the Wi-Fi network $name is on. Its key is on the display and in $wifi_file."
}

write_direct_cable() {
    local wanted=$units/multi-user.target.wants/pocmeter-direct-cable.service
    if [[ $cable == on ]]; then
        put "$cable_file" <"$deploy/direct-cable.conf"
        point ../pocmeter-direct-cable.service "$wanted"
    else
        rm -f "$wanted" "$cable_file"
    fi
}

# Newer images set a time of their own, and shortening it is reported to cause resets. Older
# kernels cannot count beyond 15 s.
arm_hardware_watchdog() {
    local places=("$root"/{etc,usr/lib}/systemd/system.conf{,.d})
    if ! grep -Rqs --exclude='.*' '^RuntimeWatchdogSec=' "${places[@]}"; then
        printf '[Manager]\nRuntimeWatchdogSec=14\n' |
            put "$root/etc/systemd/system.conf.d/pocmeter.conf"
    fi
}

prepare_machine() {
    systemd-sysusers /etc/sysusers.d/pocmeter.conf
    systemd-tmpfiles --create --remove /etc/tmpfiles.d/pocmeter.conf
    chown -R pocmeter:pocmeter /var/lib/pocmeter
    command -v raspi-config >/dev/null || return 0
    # The boot partition has no journal, so it is written only if it has to be.
    local bus
    for bus in spi i2c; do
        [[ $(raspi-config nonint "get_$bus") == 0 ]] || raspi-config nonint "do_$bus" 0
    done
    sync
}

switch_program() {
    sync --file-system "$root/etc" "$root/var/lib/pocmeter"
    point "$idle" "$home/current"
    point ../../../opt/pocmeter/current/bin/pocmeter "$root/usr/local/bin/pocmeter"
    point ../pocmeter.service "$units/multi-user.target.wants/pocmeter.service"
    sync --file-system "$root/etc" "$root/usr/local/bin"
}

activate() {
    systemctl restart systemd-modules-load.service || echo "Not every driver could be loaded." >&2
    udevadm control --reload
    udevadm trigger --subsystem-match={spidev,i2c-dev,gpio,tty}
    systemctl daemon-reload
    systemctl --no-block restart pocmeter.service
    # Starting the access point now would cut off whoever is installing over Wi-Fi.
    if [[ -n $country ]]; then
        systemctl --no-block try-restart pocmeter-access-point.service
    else
        systemctl --no-block stop pocmeter-access-point.service
    fi
    [[ $cable != on ]] || echo "After a boot a direct cable reaches the meter as $HOSTNAME.local."
    ldconfig -p | grep libdaqhats >/dev/null ||
        echo "An MCC board also needs its maker's library: see docs/hardware.md."
    echo "Installed. After a first installation, reboot. Then: sudo -u pocmeter pocmeter doctor"
}

read_arguments "$@"
[[ -n $root ]] || check_machine
check_word_size
complete_settings
mkdir -p "$home"
exec 9<"$home"
flock --nonblock 9 || refuse "another installation is running. Wait for it to end."
[[ -n $root ]] || install_system_packages
build_program
install_files
write_options
write_access_point
write_direct_cable
arm_hardware_watchdog
[[ -n $root ]] || prepare_machine
switch_program
if [[ -z $root ]]; then
    activate
else
    echo "Installed below $root. No user was made and nothing was started."
fi
