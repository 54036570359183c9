// A firewall that keeps its state in the switch, after Figure 9 of the VeriCon
// paper. The first packet to an outsider opens the way out and the way back.
//
// Nothing is made of ARP, so real hosts need static entries. firewall.ctl shows how to pass it.

on packet(Switch sw, Port port, Packet pkt) {
    if port == 1 then {
        forward to 2;
        install {port = 1, dst = pkt.dst} to 2;
        install {port = 2, src = pkt.dst} to 1
    }
}

invariant onlyReplies(Switch s, Packet p):
    sent(s, p, 2, 1) => any(Packet q: q.dst == p.src and sent(s, q, 1, 2))

network pair {
    switch gate
    host inside at gate[1]
    host outside at gate[2]
}
