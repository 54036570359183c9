// No invariant says who is in `trusted`, so a stranger might be.
// The handler is right, but the invariants are not inductive.

strengthen 0   // the invariants must stand as they are written

relation trusted(Switch s, Host h)

on packet(Switch sw, Port port, Packet pkt) {
    if port == 1 then {
        insert trusted(sw, pkt.dst);
        forward to 2;
        install {port = 1, src = pkt.src, dst = pkt.dst} to 2
    } else if port == 2 and trusted(sw, pkt.src) then {
        forward to 1;
        install {port = 2, src = pkt.src, dst = pkt.dst} to 1
    }
}

invariant onlyReplies(Switch s, Packet p):
    sent(s, p, 2, 1) => any(Packet q: q.dst == p.src and sent(s, q, 1, 2))

invariant rulesAdmitReplies(Switch s, Packet p):
    rule(s, p, 2, 1) or rule(s, p, 2, flood) => any(Packet q: q.dst == p.src and sent(s, q, 1, 2))

network pair {
    switch gate
    host inside at gate[1]
    host outside at gate[2]
}
