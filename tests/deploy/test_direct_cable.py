"""The direct cable's routes, on the real kernel in a network namespace of the test's own."""

import subprocess

from support.needs import ROOT, lacking, program

TWO_PORTS = """
ip link add name first type veth peer name second
for port in lo first second; do ip link set $port up; done
ip address add 169.254.1.1/16 dev first
way() { ip route get 169.254.0.9 from $1 | grep -o 'dev [a-z]*'; }
await_rule() { until ip rule | grep -q $1; do sleep 0.05; done; }
"$0" &
await_rule 169.254.1.1
ip address add 169.254.2.2/16 dev second
await_rule 169.254.2.2
way 169.254.2.2
until way 169.254.1.1 | grep first; do sleep 0.05; done
ip route get 169.254.0.9 | grep -o 'dev [a-z]*'
"""


def test_a_reply_leaves_by_the_port_that_was_asked():
    program("ip")
    # With process numbers of its own, all in it ends with the shell.
    apart = [program("unshare"), "--map-root-user", "--net", "--pid", "--kill-child"]
    if subprocess.run([*apart, "true"], capture_output=True).returncode:
        lacking("this user may not make a network namespace")
    words = [*apart, "sh", "-ec", TWO_PORTS, ROOT / "deploy/direct-cable.sh"]
    result = subprocess.run(words, capture_output=True, text=True, timeout=60)
    asked_second, asked_first, by_default = result.stdout.splitlines()
    assert (asked_second, asked_first, by_default) == ("dev second", "dev first", "dev first")
