#!/bin/bash
# Runs the host's commands, which come over a serial line so that they do not depend on the network.
# A command ends with a NUL, and so do the two parts of the answer: the status and the output.
exec 3<>"$(echo /dev/vport*p1)"
while IFS= read -r -d '' command <&3; do
    output=$(eval "$command" 2>&1 </dev/null 3>&-)
    printf '%s\0%s\0' $? "$output" >&3
done
