// A stateful firewall, after Figure 1 of the VeriCon paper. Port 1 faces the
// office and port 2 the world. An outsider gets in only once the office has
// written to it. ARP passes both ways, and earns no trust.
//
// Only the goal is stated. What it needs to know of rules and of `trusted` is inferred.

typedef struct { Host src, Host dst, uint<16> etherType } Packet

relation trusted(Switch s, Host h)

function isARP(Packet p): bool = p.etherType == 0x0806

on packet(Switch sw, Port port, Packet pkt) {
    if port == 1 then {
        if not isARP(pkt) then insert trusted(sw, pkt.dst);
        forward to 2;
        install {port = 1, src = pkt.src, dst = pkt.dst, etherType = pkt.etherType} to 2
    } else if port == 2 and (isARP(pkt) or trusted(sw, pkt.src)) then {
        forward to 1;
        install {port = 2, src = pkt.src, dst = pkt.dst, etherType = pkt.etherType} to 1
    }
}

invariant onlyReplies(Switch s, Packet p):
    sent(s, p, 2, 1) and not isARP(p) => any(Packet q: q.dst == p.src and not isARP(q) and sent(s, q, 1, 2))

network pair {
    switch gate
    host inside at gate[1]
    host outside at gate[2]
}
