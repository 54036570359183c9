typedef struct { Host src, Host dst, [uint<8>; 2] tags } Packet
relation seen(Switch s, Host h)
variable count: uint<4>
variable last(Switch s): Packet
function server(): Host

init {
    if some (bool b) then {}; // ERROR misplaced-statement "no choice"
    count := 1;
    flood; // ERROR misplaced-statement
    assume count == 1 // ERROR misplaced-statement
}

on packet(Switch sw, Port port, Packet pkt) {
    port := 1; // ERROR not-assignable "only state and locals"
    pkt.src := server(); // ERROR not-assignable "only state and locals"
    drop := 1; // ERROR not-assignable
    server() := pkt.src; // ERROR not-assignable "no relation or variable"
    insert isSwitch(sw); // ERROR not-assignable
    last(sw).src := pkt.src; // ERROR not-assignable "as a whole"
    cuont := 1; // ERROR unknown-variable "did you mean `count`"
    last := pkt; // ERROR wrong-count
    count := true; // ERROR type-mismatch
    insert sene(sw, pkt.src); // ERROR unknown-function "did you mean `seen`"
    insert seen(sw); // ERROR wrong-count
    insert seen(pkt.src, pkt.dst); // ERROR type-mismatch "expected Switch"
    insert seen(sw, *); // ERROR misplaced-wildcard
    insert last(sw); // ERROR type-mismatch "needs a relation"
    remove seen(*, *);
    remove last(*);
    forward to sw; // ERROR type-mismatch "expected Port"
    install {scr = pkt.src} to 1; // ERROR unknown-field "did you mean `src`"
    install {ingress = 2} to 1; // ERROR unknown-field "port, src, dst"
    install {port = 1, port = 2} to 1; // ERROR bad-fields "matched twice"
    install {tags = pkt.tags, tags[1] = 0} to 1; // ERROR bad-fields "matched twice"
    install {tags[2] = 0} to 1; // ERROR out-of-range
    install {src[0] = 0} to 1; // ERROR type-mismatch "only an array"
    install {src[7:0] = 0} to 1; // ERROR bad-fields "slice"
    remove {} priority 70000; // ERROR literal-too-wide
    if some (Host h | seen(sw, h)) then {} else insert seen(sw, h); // ERROR unknown-variable
    for (Switch s | isSwitch(s)) invariant done(s) do {}; // ERROR unknown-variable
    for (Switch s | isSwitch(s)) do s := sw; // ERROR not-assignable
    while count > 0 invariant done(sw) do {} // ERROR unknown-function "invariants of a `for`"
}

on barrier(Switch sw, Barrier id) {
    flood; // ERROR no-packet
    forward last(sw) to 1; // ERROR no-packet
    forward last(sw) from drop to 1
}
