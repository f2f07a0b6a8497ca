#!/bin/bash
# card.sh DEBIAN OUT [KIT COMMAND]: writes OUT/card.img, the kernel and the initrd. COMMAND installs
# the KIT on the card. DEBIAN stays as it is. Run it under `unshare --mount`.
set -euo pipefail
debian=$1 out=$2 kit=${3:-}
root=$out/scratch/root
mkdir "$out/scratch"
mount -t tmpfs scratch "$out/scratch"
mkdir "$out"/scratch/{upper,work,root}
mount -t overlay root -o "lowerdir=$debian,upperdir=$out/scratch/upper,workdir=$out/scratch/work" "$root"
mkdir "$root/out"
mount --bind "$out" "$root/out"
mount --bind "$(dirname "$0")/guest" "$root/mnt"
mount -t proc proc "$root/proc"
inside=(env -i PATH=/usr/sbin:/usr/bin chroot "$root")
"${inside[@]}" /mnt/prepare.sh
if [[ -n $kit ]]; then
    mount --bind "$kit" "$root/kit"
    "${inside[@]}" /mnt/preinstall.sh "$4"
    umount "$root/kit"
fi
umount "$root"/{out,mnt,proc}
mke2fs -q -t ext4 -E lazy_itable_init=0 -d "$root" "$out/card.img" 3G
