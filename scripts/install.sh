#!/bin/sh
# Usage: install.sh [z3] [cvc5] [openvswitch] [ping] [etcd] [chromium] [make]
# Installs those of the named tools that are missing, on Debian and Ubuntu.
# Elsewhere it says what to install. It exits 4 if a needed tool is still missing.
set -eu

# Only root has the daemons on its PATH. internal/lab looks in the same places.
PATH=$PATH:/usr/local/sbin:/usr/sbin:/sbin:/opt/homebrew/sbin

have() {
	for program; do
		command -v "$program" >/dev/null || return 1
	done
}

missing=
for tool; do
	case $tool in
	z3 | cvc5 | make) have "$tool" || missing="$missing $tool" ;;
	openvswitch) have ovs-vswitchd ovsdb-server ovsdb-tool ovs-ofctl || missing="$missing openvswitch-switch" ;;
	ping) have ping || missing="$missing iputils-ping" ;;
	etcd) have etcd || missing="$missing etcd-server" ;;
	chromium) have chromium || have chromium-browser || have google-chrome || missing="$missing chromium" ;;
	*) echo "install.sh: unknown tool $tool" >&2 && exit 2 ;;
	esac
done
[ -n "$missing" ] || exit 0

# Tests can do without these, and some releases of Ubuntu do not have them.
optional() { [ "$1" = cvc5 ] || [ "$1" = etcd-server ] || [ "$1" = chromium ]; }
do_without() { echo "$1 is not installed, so the tests that use it will be skipped." >&2; }

give_up() {
	for package in $missing; do
		optional "$package" || { echo "$1" >&2 && exit 4; }
	done
	for package in $missing; do do_without "$package"; done
	exit 0
}

have apt-get || give_up "Please install:$missing. These are Debian's names; elsewhere openvswitch-switch is usually called openvswitch."
sudo=
if [ "$(id -u)" != 0 ]; then
	have sudo || give_up "Please run as root: apt-get install$missing"
	sudo=sudo
fi

echo "Installing:$missing" >&2
# One unreachable source need not matter. If it does, the installation fails below.
$sudo apt-get update -qq || true
for package in $missing; do
	if optional "$package" && ! apt-cache show "$package" 2>/dev/null | grep -q '^Package:'; then
		do_without "$package"
		missing=$(echo "$missing" | sed "s/ $package//")
	fi
done
[ -n "$missing" ] || exit 0

# Debian starts a service as it installs it, unless this file forbids that.
# The lab and the tests run daemons of their own, so the system's are not wanted.
policy=/usr/sbin/policy-rc.d
if [ ! -e $policy ] && [ ! -L $policy ]; then
	trap '$sudo rm -f $policy' EXIT
	trap 'exit 130' HUP INT TERM
	printf '#!/bin/sh\nexit 101\n' | $sudo tee $policy >/dev/null && $sudo chmod 755 $policy ||
		give_up "Please run as root: apt-get install$missing"
fi

# shellcheck disable=SC2086 # the list is meant to be split
$sudo env DEBIAN_FRONTEND=noninteractive apt-get install -qq -y --no-install-recommends $missing >/dev/null ||
	give_up "apt-get could not install:$missing"

case $missing in *openvswitch*)
	echo "coconet does not use the system's Open vSwitch service. To keep it from starting at boot: systemctl disable openvswitch-switch" >&2
	;;
esac
case $missing in *etcd*)
	echo "The tests do not use the system's etcd service. To keep it from starting at boot: systemctl disable etcd" >&2
	;;
esac
