// Keeps SSH from one server, after CP4 of the MOCS paper. The first such packet
// has every switch drop the rest. Other traffic gets rules as it comes.

typedef struct { Host src, Host dst, bool ssh } Packet

function server(): Host
function forbidden(Packet p): bool = p.ssh and p.dst == server()
function towards(Host h): Port = case { h == server(): 2; default: 1 }

variable blocked: bool

on packet(Switch sw, Port port, Packet pkt) {
    if forbidden(pkt) then {
        if not blocked then {
            blocked := true;
            for (Switch s | isSwitch(s)) do {
                install at s {dst = server(), ssh = true} to drop;
                barrier at s
            }
        }
    } else {
        forward to towards(pkt.dst);
        for (Switch s | isSwitch(s)) do
            install at s {dst = pkt.dst, ssh = pkt.ssh} to towards(pkt.dst) priority 2
    }
}

property noSSH(Packet p):
    always(delivered(server(), p) => not p.ssh)

network line {
    switch a, b
    host client at a[1]
    host web at b[2]
    cable a[2], b[1]
    function server(): Host = web
}
