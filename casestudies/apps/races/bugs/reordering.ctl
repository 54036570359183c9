// The reordering bug of the MOCS paper, in ../stateless-firewall.ctl. The barrier
// comes one message late, so a switch may pass all before it drops SSH.

typedef struct { Host src, Host dst, uint<16> dstPort } Packet

function isSSH(Packet p): bool = p.dstPort == 22
function across(Port in): Port = case { in == 1: 2; default: 1 }

on packet(Switch sw, Port port, Packet pkt) {
    if not isSSH(pkt) then
        forward to across(port);
    for (Switch s | isSwitch(s)) do {
        install at s {dstPort = 22} to drop priority 10;
        install at s {port = 1} to 2;
        barrier at s;
        install at s {port = 2} to 1
    }
}

property noSSH(Host h, Packet p):
    always(delivered(h, p) => not isSSH(p))

network line {
    switch a, b
    host client at a[1]
    host server at b[2]
    cable a[2], b[1]
}
