relatoin r(Host h) // ERROR syntax "did you mean `relation`"
relation s Host h // ERROR syntax "expected `(`"
variable n uint<4> // ERROR syntax "`:`"
on packet(Switch sw, Port port, Packet pkt) {
    forward to 2 // ERROR syntax "expected `;` before `flood`"
    flood
}
on start(Switch sw) { instal {} to 1 } // ERROR syntax "did you mean `install`"
on start(Switch sw) { install {port == 1} to 1 } // ERROR syntax "a match gives each field its value with `=`"
on start(Switch sw) { install {port = 1} } // ERROR syntax "expected `to`"
on start(Switch sw) { forward 2 } // ERROR syntax "expected `to`"
on start(Switch sw) { n = 1 } // ERROR syntax "`:=` assigns"
on start(Switch sw) { if n == 1 { barrier } } // ERROR syntax "expected `then`"
on start(Switch sw) { if true then barrier; else barrier } // ERROR syntax "remove the `;` before `else`"
on start(Switch sw) { while true { barrier } } // ERROR syntax "expected `do`"
invariant i(Host h) r(h) // ERROR syntax "expected `:`"
invariant j: all(Host h | r(h)) // ERROR syntax "expected `:`"
network n { switch a; hots h at a[1] } // ERROR syntax "did you mean `host`"
invariant k: true
role R[] = filter true // ERROR syntax "belongs in a design"
init { flood // ERROR syntax "expected `}`"
invariant l: true
