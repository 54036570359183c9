// No invariant keeps a host to one state, so it might be operational while in quarantine.
// The handler is right, but the invariants are not inductive.

strengthen 0   // the invariants must stand as they are written

use realPorts, truthfulSources

// A packet from one of these servers is its verdict on the receiver.
function portal(): Host    // the host has logged in
function scanner(): Host   // it is free of known weaknesses
function monitor(): Host   // it is infected
function clinic(): Host    // it has been mended

relation registered(Host h)
relation authenticated(Host h)
relation operational(Host h)
relation quarantined(Host h)

relation learned(Switch s, Port p, Host h)
relation cached(Switch s, Port in, Host src, Host dst)   // the rules in the switches

function isServer(Host h): bool = h in {portal(), scanner(), monitor(), clinic()}
function isKnown(Host h): bool = registered(h) or authenticated(h) or operational(h) or quarantined(h)

function serves(Host server, Host h): bool =
    server == portal() and registered(h)
        or server == scanner() and authenticated(h)
        or server == monitor() and operational(h)
        or server == clinic() and quarantined(h)

function bothOperational(Packet p): bool = operational(p.src) and operational(p.dst)
function allowed(Packet p): bool = bothOperational(p) or serves(p.src, p.dst) or serves(p.dst, p.src)

on packet(Switch sw, Port port, Packet pkt) {
    let Host h = pkt.dst;
    insert learned(sw, port, pkt.src);
    if not isServer(pkt.src) and not isKnown(pkt.src) then insert registered(pkt.src);

    if pkt.src == portal() and registered(h) then {
        remove registered(h);
        insert authenticated(h)
    } else if pkt.src == scanner() and authenticated(h) then {
        remove authenticated(h);
        insert operational(h)
    } else if pkt.src == monitor() and (authenticated(h) or operational(h)) then {
        for (Switch s, Port in, Host a, Host b | cached(s, in, a, b) and (a == h or b == h))
            invariant all(Switch t, Packet p, Port i, Port o:
                rule(t, p, i, o) => isSound(t, p, i, o) and not done(t, i, p.src, p.dst))
        do
            remove at s {port = in, src = a, dst = b};
        remove cached(*, *, h, *);
        remove cached(*, *, *, h);
        remove authenticated(h);
        remove operational(h);
        insert quarantined(h)
    } else if pkt.src == clinic() and quarantined(h) then {
        remove quarantined(h);
        insert registered(h)
    };

    if not allowed(pkt) then
        forward to drop
    else if some (Port out | learned(sw, out, pkt.dst) and out != port) then {
        forward to out;
        // A server's packets get no rule, so that the controller hears each verdict.
        if bothOperational(pkt) then {
            insert cached(sw, port, pkt.src, pkt.dst);
            install {port = port, src = pkt.src, dst = pkt.dst} to out
        }
    } else
        flood
}

invariant rulesObeyPolicy(Switch s, Packet p, Port in, Port out):
    rule(s, p, in, out) => allowed(p)

invariant quarantineHolds(Switch s, Packet p, Port in, Port out):
    rule(s, p, in, out) => not quarantined(p.src) and not quarantined(p.dst)

transition dropsTheForbidden(Switch s, Packet p, Port in):
    received(s, p, in) and not allowed(p) => sent(s, p, in, drop)

transition forwardsTheAllowed(Switch s, Packet p, Port in, Port way):
    received(s, p, in) and allowed(p) and way != in and path(s, way, p.dst) =>
        any(Port out: path(s, out, p.dst) and sent(s, p, in, out))

// The goals above rest on what follows.

function isSound(Switch s, Packet p, Port in, Port out): bool =
    bothOperational(p) and cached(s, in, p.src, p.dst) and path(s, out, p.dst) and out != in

invariant rulesAreSound(Switch s, Packet p, Port in, Port out):
    rule(s, p, in, out) => isSound(s, p, in, out)

invariant learnedIsTrue(Switch s, Port p, Host h):
    learned(s, p, h) => path(s, p, h)

// One machine admits hosts, and another watches over them.
network office {
    switch a
    host desk at a[1]
    host watch at a[2]
    host left at a[3]
    host right at a[4]
    function portal(): Host = desk
    function scanner(): Host = desk
    function monitor(): Host = watch
    function clinic(): Host = watch
}
