#!/bin/sh
# Packs what `make install` installs: a tarball to unpack in /usr/local, and a .deb. Both go to build/dist.
set -eu
umask 022
version=$(sed -n 's/^const release = "\(.*\)"$/\1/p' cmd/coconet/version.go)
arch=$(${GO:-go} env GOARCH)
os=$(${GO:-go} env GOOS)
out=$PWD/build/dist
stage=$(mktemp -d)
trap 'rm -rf "$stage"' EXIT
chmod 755 "$stage"
mkdir -p "$out"

${MAKE:-make} -s install DESTDIR="$stage" PREFIX=/usr
tarball=$out/coconet-$version-$os-$arch.tar.gz
tar -czf "$tarball" --owner=0 --group=0 -C "$stage/usr" bin lib share
echo "wrote $tarball"

if [ "$os" != linux ] || ! command -v dpkg-deb >/dev/null; then
	echo "A .deb needs Linux and dpkg-deb, so none is made." >&2
	exit 0
fi
mkdir "$stage/DEBIAN"
cat >"$stage/DEBIAN/control" <<END
Package: coconet
Version: $version
Architecture: $(dpkg --print-architecture)
Maintainer: ${MAINTAINER:-The coconet project}
Installed-Size: $(du -sk "$stage" | cut -f1)
Depends: z3
Suggests: cvc5, openvswitch-switch
Section: net
Priority: optional
Description: network design compiler
 Proves each level of a design against the one above, compiles the last to
 OpenFlow or P4, and keeps switches in step with its configuration.
END
deb=$out/coconet_${version}_$arch.deb
dpkg-deb --root-owner-group -Zgzip --build "$stage" "$deb" >/dev/null
echo "wrote $deb"
