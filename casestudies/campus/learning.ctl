// Host learning and migration for campus.ccn. A host that speaks on a free port
// of an access switch is learned there, or moved there. One whose port goes down
// is forgotten. learning.hcl is a configuration to start from.

own isHost, zoneOf, portOf, hostAt

function isFree(Zone zone, Port port): bool =
    isZone(zone) and port != 0 and not isHost(hostAt(zone, port))

function mayJoin(IP4 addr): bool =
    addr != 0 and subnetOf(addr) != 0 and isZone(gatewayOf(subnetOf(addr)))

on packet(Access[Zone zone], Port port, Packet pkt) {
    let IP4 addr = pkt.srcIP;
    if isFree(zone, port) and pkt.vid == 0 and mayJoin(addr) then {
        if isHost(addr) then
            hostAt(zoneOf(addr), portOf(addr)) := 0;
        insert isHost(addr);
        zoneOf(addr) := zone;
        portOf(addr) := port;
        hostAt(zone, port) := addr
    }
}

on link(Access[Zone zone], Port port, bool up) {
    let IP4 addr = hostAt(zone, port);
    if not up and isHost(addr) then {
        remove isHost(addr);
        zoneOf(addr) := 0;
        portOf(addr) := 0;
        hostAt(zone, port) := 0
    }
}

// The design lets a free port name any address that is not a host's. Learning that
// address would plug it in twice, and no handler can search all ports for it. So the
// program asks one thing more of a configuration, and is proved to keep that too.

// A free port names the address 0, and no host has that address.
assume freePortsAreBlank(Zone zone, Port port) isHost(hostAt(zone, port)) == (hostAt(zone, port) != 0)
