// A packet from the warden now expels a host, but the rules that serve that host stay in the switches.

use realPorts, truthfulSources

function server(): Host
function warden(): Host

relation admitted(Host h)
relation learned(Switch s, Port p, Host h)

function bothAdmitted(Packet p): bool = admitted(p.src) and admitted(p.dst)
function allowed(Packet p): bool = bothAdmitted(p) or p.dst == server()

init { insert admitted(server()) }

on packet(Switch sw, Port port, Packet pkt) {
    insert learned(sw, port, pkt.src);
    if pkt.src == server() then insert admitted(pkt.dst);
    if pkt.src == warden() and pkt.dst != server() then remove admitted(pkt.dst);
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
    host guard at a[2]
    host visitor at a[3]
    function server(): Host = keeper
    function warden(): Host = guard
}
