// The program of ../learning.ctl, on a ring. With no spanning tree, a flood comes back round.

variable portOf(Switch s, Host h): Port

on packet(Switch sw, Port port, Packet pkt) {
    if portOf(sw, pkt.src) == drop then
        portOf(sw, pkt.src) := port;
    let Port out = portOf(sw, pkt.dst);
    if out == drop then
        flood
    else {
        forward to out;
        install {port = port, src = pkt.src, dst = pkt.dst} to out
    }
}

property noLoop(Switch s, Packet p):
    always(not looped(s, p))

network ring {
    switch a, b, c
    host left at a[3]
    host right at c[3]
    cable a[2], b[1]
    cable b[2], c[1]
    cable c[2], a[1]
}
