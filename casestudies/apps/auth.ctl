// A learning switch with authentication, after Figure 11 of the VeriCon paper.
// A host is admitted when the server writes to it. Until then it may only write to the server.
//
// Nothing is made of ARP, so real hosts need static entries.

use realPorts, truthfulSources

function server(): Host

relation admitted(Host h)
relation learned(Switch s, Port p, Host h)

function bothAdmitted(Packet p): bool = admitted(p.src) and admitted(p.dst)
function allowed(Packet p): bool = bothAdmitted(p) or p.dst == server()

init { insert admitted(server()) }

on packet(Switch sw, Port port, Packet pkt) {
    insert learned(sw, port, pkt.src);
    if pkt.src == server() then insert admitted(pkt.dst);
    if bothAdmitted(pkt) then {
        if some (Port out | learned(sw, out, pkt.dst) and out != port) then {
            forward to out;
            install {port = port, src = pkt.src, dst = pkt.dst} to out
        } else
            flood
    } else if pkt.dst == server() then
        flood
}

invariant rulesJoinAdmitted(Switch s, Packet p, Port in, Port out):
    rule(s, p, in, out) => bothAdmitted(p)

invariant onlyAllowedPass(Switch s, Packet p, Port in, Port out):
    sent(s, p, in, out) and out != drop => allowed(p)

invariant serverIsAdmitted: admitted(server())

invariant rulesLeadToReceiver(Switch s, Packet p, Port in, Port out):
    rule(s, p, in, out) => path(s, out, p.dst) and out != in

invariant learnedIsTrue(Switch s, Port p, Host h):
    learned(s, p, h) => path(s, p, h)

invariant rulesAreLearned(Switch s, Packet p, Port in, Port out):
    rule(s, p, in, out) => learned(s, in, p.src) and learned(s, out, p.dst)

// If a way onward leads to the receiver, an allowed packet takes one.
transition forwardsOnward(Switch s, Packet p, Port in, Port way):
    received(s, p, in) and allowed(p) and way != in and path(s, way, p.dst) =>
        any(Port out: path(s, out, p.dst) and sent(s, p, in, out))

network office {
    switch a
    host keeper at a[1]
    host left at a[2]
    host right at a[3]
    function server(): Host = keeper
}
