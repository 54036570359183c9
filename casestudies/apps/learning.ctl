// A learning switch, after Figure 6 and Table 4 of the VeriCon paper. It notes
// the port that each sender is behind, and floods what it cannot place. No host
// sends from the broadcast address, so broadcasts are always flooded.

use realPorts, truthfulSources

relation learned(Switch s, Port p, Host h)

on packet(Switch sw, Port port, Packet pkt) {
    insert learned(sw, port, pkt.src);
    if some (Port out | learned(sw, out, pkt.dst) and out != port) then {
        forward to out;
        install {port = port, src = pkt.src, dst = pkt.dst} to out
    } else
        flood
}

invariant rulesLeadToReceiver(Switch s, Packet p, Port in, Port out):
    rule(s, p, in, out) => path(s, out, p.dst) and out != in

invariant learnedIsTrue(Switch s, Port p, Host h):
    learned(s, p, h) => path(s, p, h)

invariant rulesAreLearned(Switch s, Packet p, Port in, Port out):
    rule(s, p, in, out) => learned(s, in, p.src) and learned(s, out, p.dst)

// If a way onward leads to the receiver, the packet takes one.
transition forwardsOnward(Switch s, Packet p, Port in, Port way):
    received(s, p, in) and way != in and path(s, way, p.dst) => any(Port out: path(s, out, p.dst) and sent(s, p, in, out))

network line {
    switch a, b
    host left at a[1]
    host right at b[1]
    cable a[2], b[2]
}
