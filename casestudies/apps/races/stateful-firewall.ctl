// A stateful firewall with replicas, after CP2 of the MOCS paper. A connection
// on the whitelist is opened both ways on every switch, over any rule that has
// shut out its replies. The controller counts on a switch once it has answered
// the connection's barrier.

typedef struct { Host src, Host dst, uint<16> srcPort, uint<16> dstPort } Packet

// The whitelist: the number of the connection that a packet opens, or 0.
function connection(Packet p): Barrier
function reversed(Packet p): Packet = Packet{p.dst, p.src, p.dstPort, p.srcPort}
function across(Port in): Port = case { in == 1: 2; default: 1 }

relation opened(Barrier id)
relation confirmed(Switch s, Barrier id)

on packet(Switch sw, Port port, Packet pkt) {
    let Barrier id = connection(pkt);
    if id == 0 then {
        forward to drop;
        for (Switch s | isSwitch(s)) do
            install at s {src = pkt.src, dst = pkt.dst} to drop
    } else {
        forward to across(port);
        if not opened(id) then {
            insert opened(id);
            for (Switch s | isSwitch(s)) do {
                install at s {src = pkt.src, dst = pkt.dst, srcPort = pkt.srcPort, dstPort = pkt.dstPort} to across(port) priority 2;
                install at s {src = pkt.dst, dst = pkt.src, srcPort = pkt.dstPort, dstPort = pkt.srcPort} to port priority 2;
                barrier id at s
            }
        }
    }
}

on barrier(Switch sw, Barrier id) {
    insert confirmed(sw, id)
}

property confirmedIsOpen(Switch s, Packet p, Port in):
    always(matched(s, p, in, drop) => not confirmed(s, connection(p)) and not confirmed(s, connection(reversed(p))))

property onlyListed(Host h, Packet p):
    always(delivered(h, p) => opened(connection(p)) or opened(connection(reversed(p))))

network replicas {
    switch a, b
    host client at a[1]
    host server at b[2]
    cable a[2], b[1]
    function connection(Packet p): Barrier = case {
        p.src == client and p.dst == server and p.srcPort == 40000 and p.dstPort == 443: 1;
        default: 0
    }
}
