// A firewall for hosts that move, after Figure 10 of the VeriCon paper. All
// switches share one list: a host that has sent through port 1 of any switch,
// or has been written to from there, may come in by port 2 of every switch.
//
// Nothing is made of ARP, so real hosts need static entries. firewall.ctl shows how to pass it.

relation trusted(Host h)

on packet(Switch sw, Port port, Packet pkt) {
    if port == 1 then {
        insert trusted(pkt.src);
        insert trusted(pkt.dst);
        forward to 2;
        install {port = 1, src = pkt.src, dst = pkt.dst} to 2
    } else if port == 2 and trusted(pkt.src) then {
        forward to 1;
        install {port = 2, src = pkt.src, dst = pkt.dst} to 1
    }
}

invariant onlyKnownHosts(Switch s, Packet p):
    sent(s, p, 2, 1) => any(Switch t, Packet q: (q.src == p.src or q.dst == p.src) and sent(t, q, 1, 2))

// Two offices, each of which is the other's outside.
network line {
    switch a, b
    host left at a[1]
    host right at b[1]
    cable a[2], b[2]
}
