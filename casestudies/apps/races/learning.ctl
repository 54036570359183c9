// MAC learning, after CP3 of the MOCS paper. Each switch learns the port of a
// sender from its first packet. A packet for a known host gets a rule, and any
// other is flooded. On a tree, no packet comes back to a switch.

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

network line3 {
    switch a, b, c
    host left at a[1]
    host right at c[2]
    cable a[2], b[1]
    cable b[2], c[1]
}

network line6 {
    switch a, b, c, d, e, f
    host left at a[1]
    host right at f[2]
    cable a[2], b[1]
    cable b[2], c[1]
    cable c[2], d[1]
    cable d[2], e[1]
    cable e[2], f[1]
}
