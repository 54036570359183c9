// The rule for the way back names no sender, so one packet out lets the whole world in.

on packet(Switch sw, Port port, Packet pkt) {
    if port == 1 then {
        forward to 2;
        install {port = 1, dst = pkt.dst} to 2;
        install {port = 2} to 1
    }
}

invariant onlyReplies(Switch s, Packet p):
    sent(s, p, 2, 1) => any(Packet q: q.dst == p.src and sent(s, q, 1, 2))

network pair {
    switch gate
    host inside at gate[1]
    host outside at gate[2]
}
