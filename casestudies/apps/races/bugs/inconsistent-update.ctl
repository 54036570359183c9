// The inconsistent-update bug of the MOCS paper, in ../consistent-update.ctl. The
// controller sends the packet on together with the rules, and it can reach the gate first.

function server(): Host
function gate(): Switch

on start(Switch sw) {
    if sw == gate() then
        install {} to drop priority 0
}

on packet(Switch sw, Port port, Packet pkt) {
    assume pkt.dst == server();
    for (Switch s | isSwitch(s)) do
        install at s {dst = server()} to 2 priority 2;
    forward to 2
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
