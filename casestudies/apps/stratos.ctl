// Steering through middleboxes in the manner of Stratos, after section 5.2.5 of
// the VeriCon paper. Clients are behind port 1 of one switch, and servers behind
// port 2. Between them a flow passes a screen and then a cache, of which there
// are two each. A middlebox has a near port, on the clients' side, and a far one.
//
//              near  far
//     screens  3, 5  4, 6
//     caches   7, 9  8, 10

// The near ports of a flow's middleboxes, or `drop` until it has them.
variable screenOf(Host client, Host server): Port
variable cacheOf(Host client, Host server): Port
variable turn: bool

function isScreen(Port near): bool = near in {3, 5}
function isCache(Port near): bool = near in {7, 9}

function far(Port near): Port = case {
    near == 3: 4;
    near == 5: 6;
    near == 7: 8;
    near == 9: 10;
    default:   drop
}

function next(Packet p, Port in): Port = case {
    in == 1:       screenOf(p.src, p.dst);
    in in {4, 6}:  cacheOf(p.src, p.dst);
    in in {8, 10}: 2;
    in == 2:       far(cacheOf(p.dst, p.src));
    isCache(in):   far(screenOf(p.dst, p.src));
    isScreen(in):  1;
    default:       drop
}

on packet(Switch sw, Port port, Packet pkt) {
    let Host client = case { port == 1: pkt.src; default: pkt.dst };
    let Host server = case { port == 1: pkt.dst; default: pkt.src };
    if port in {1, 2} and screenOf(client, server) == drop then {
        screenOf(client, server) := case { turn: 5; default: 3 };
        cacheOf(client, server) := case { turn: 9; default: 7 };
        turn := not turn
    };
    let Port out = next(pkt, port);
    if out != drop then {
        forward to out;
        install {port = port, src = pkt.src, dst = pkt.dst} to out
    }
}

// No packet skips a middlebox, in either direction.
invariant inSequence(Switch s, Packet p, Port in, Port out):
    sent(s, p, in, out) => case {
        in == 1:      isScreen(out);
        in in {4, 6}: isCache(out);
        in == 2:      out in {8, 10};
        isCache(in):  out in {4, 6};
        default:      in in {8, 10} and out == 2 or isScreen(in) and out == 1
    }

// A flow keeps to its middleboxes, and its replies pass the same ones.
invariant sameInstances(Switch s, Packet p, Port in, Port out):
    sent(s, p, in, out) => out == next(p, in) and out != drop

invariant rulesFollowChains(Switch s, Packet p, Port in, Port out):
    rule(s, p, in, out) => out == next(p, in) and out != drop

invariant chainsAreWhole(Host client, Host server):
    screenOf(client, server) == drop and cacheOf(client, server) == drop
        or isScreen(screenOf(client, server)) and isCache(cacheOf(client, server))

// A middlebox that changes nothing is as good as a cable.
network rack {
    switch a
    host client at a[1]
    host server at a[2]
    cable a[3], a[4]
    cable a[5], a[6]
    cable a[7], a[8]
    cable a[9], a[10]
}
