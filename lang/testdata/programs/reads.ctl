relation seen(Host h)
variable count: uint<4>
variable marked(Host h): uint<4>
function server(): Host

function wasSent(Switch s, Packet p): bool = sent(s, p, 1, 2)
function indirectly(Switch s, Packet p): bool = wasSent(s, p)
function anyone(): bool = any(Host h: not seen(h))
function busy(): bool = count > 0
function forever(): bool = always(busy()) // ERROR misplaced-read "a function cannot read `always`"

topology fixed(Switch s, Packet p): received(s, p, 1) => path(s, 1, server())
topology ofState: count == 0 // ERROR misplaced-read "a topology invariant cannot read `count`"
topology throughCall: busy() // ERROR misplaced-read "`busy`, at"
topology ofNetwork(Switch s): isUp(s, 1) // ERROR misplaced-read
invariant ofEvent(Switch s, Packet p): received(s, p, 1) // ERROR misplaced-read "one event"
invariant ofQueues(Switch s, Packet p): queued(s, p, 1) // ERROR misplaced-read "only a property"
invariant ofTime: always(true) // ERROR misplaced-read
transition ofActions(Switch s, Packet p): missed(s, p, 1) // ERROR misplaced-read
property ofArrival(Switch s, Packet p): always(received(s, p, 1)) // ERROR misplaced-read
property compared: always(busy()) == true // ERROR misplaced-temporal
property inCase: case { busy(): eventually(true); default: true } // ERROR misplaced-temporal
property fine(Host h): not always(seen(h)) => all(Switch s: until(isUp(s, 1), eventually(anyone() or forever())))

init { if anyone() then {} } // ERROR unguarded "`init` cannot list"

on packet(Switch sw, Port port, Packet pkt) {
    if rule(sw, pkt, 1, 2) then {}; // ERROR misplaced-read "a handler cannot read `rule`"
    let bool b = indirectly(sw, pkt); // ERROR misplaced-read "`indirectly`, at"
    install {port = case { isUp(sw, 1): 1; default: 2 }} to 1; // ERROR misplaced-read
    b := all(Host h: seen(h)); // ERROR unguarded "r(h) => ..."
    b := all(Host h: seen(h) => h != server()) and any(uint<8> i: i == 3);
    b := any(uint<9> i: i == 3); // ERROR unguarded
    b := any(Host h: seen(h) or h == 1); // ERROR unguarded
    b := any(Host h: marked(h) == 1); // ERROR unguarded
    if some (Port o | o != port) then {}; // ERROR unguarded "`o`"
    for (Host h, Switch s | seen(h)) do {}; // ERROR unguarded "`s`"
    for (Packet p) do {}; // ERROR unguarded
    while anyone() invariant anyone() and wasSent(sw, pkt) do {}; // ERROR unguarded "`anyone`, at"
    assert indirectly(sw, pkt) and anyone() and received(sw, pkt, port);
    assume queued(sw, pkt, port) // ERROR misplaced-read
}
invariant short(Switch s, Packet p): sent(s, p, 2) // ERROR wrong-count "bool, predefined"
