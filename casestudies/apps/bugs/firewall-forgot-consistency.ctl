// No invariant says which rules a switch may hold, so one might admit a stranger.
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

invariant trustIsEarned(Switch s, Host h):
    trusted(s, h) => any(Packet q: q.dst == h and sent(s, q, 1, 2))

network pair {
    switch gate
    host inside at gate[1]
    host outside at gate[2]
}
