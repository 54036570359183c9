typedef uint<8> Port // ERROR duplicate-name "predefined"
relation sent(Host h) // ERROR duplicate-name "predefined"
variable drop: bool // ERROR duplicate-name "predefined"
function done(): bool // ERROR duplicate-name "predefined"
relation r(Hots h) // ERROR unknown-type "did you mean `Host`"
relation twice(Host h)
variable twice: bool // ERROR duplicate-name "declared twice"
function early(): bool
relation early() // ERROR duplicate-name "declared twice"
function ping(): bool = pong() // ERROR recursive-function
function pong(): bool = ping()

use realPorts, uniquePath // ERROR unknown-invariant "did you mean `uniquePaths`"
use tidy // ERROR unknown-invariant "noSelfLoops, oneCablePerPort"
invariant realPorts: true // ERROR duplicate-name
invariant scoped: all(Host h: twice(h)) and twice(h) // ERROR unknown-variable "what binds it"
invariant constant(Port p): p[case { any(bool b: b): 1; default: 0 }:0] == 0 // ERROR not-constant "every value"

init {}
init {} // ERROR duplicate-name "one `init`"
on pakcet(Switch sw) {} // ERROR unknown-event "did you mean `packet`"
on timer() {} // ERROR unknown-event "barrier, link, packet, start"
on link(Switch sw, Port port) {} // ERROR bad-handler "on link(Switch sw, Port port, bool up)"
on start(Switch sw) {}
on start(Switch other) {} // ERROR duplicate-name "already has a handler"
