// A consistent update, after CP5 of the MOCS paper. The gate drops all that it
// has no rule for. Packets for the server wait at the controller until the gate
// has confirmed its new rule, and only then do the other switches get theirs.

function server(): Host
function gate(): Switch

relation held(Switch s, Port in, Packet p)
variable asked: bool
variable open: bool

on start(Switch sw) {
    if sw == gate() then
        install {} to drop priority 0
}

on packet(Switch sw, Port port, Packet pkt) {
    assume pkt.dst == server();
    if open then
        forward to 2
    else {
        insert held(sw, port, pkt);
        if not asked then {
            asked := true;
            install at gate() {dst = server()} to 2 priority 2;
            barrier 1 at gate()
        }
    }
}

on barrier(Switch sw, Barrier id) {
    open := true;
    for (Switch s | isSwitch(s) and s != gate()) do
        install at s {dst = server()} to 2 priority 2;
    for (Switch s, Port in, Packet p | held(s, in, p)) do
        forward p at s from in to 2;
    remove held(*, *, *)
}

property neverDropped(Switch s, Packet p, Port in):
    always(matched(s, p, in, drop) or forwarded(s, p, in, drop) => p.dst != server())

property arrives(Host h, Packet p):
    always(hostSent(h, p) and p.dst == server() => eventually(hostReceived(server(), p)))

network line {
    switch a, b
    host client at a[1]
    host web at b[2]
    cable a[2], b[1]
    function server(): Host = web
    function gate(): Switch = b
}
