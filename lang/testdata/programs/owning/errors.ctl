own isHost, zoneOf
own isHost // ERROR duplicate-name "owned twice"
own isHots // ERROR unknown-function "did you mean `isHost`"
own isZone // ERROR not-open
typedef bool Zone // ERROR duplicate-name "the design already"
function link(Zone z): Zone = z // ERROR duplicate-name "the design already"
relation seen(IP4 a)

use realPorts // ERROR design-forwards
network n { switch a } // ERROR design-forwards
property p: always(true) // ERROR design-forwards
invariant cabled(Switch s): isSwitch(s) // ERROR design-forwards
topology fixed: link(0) == 1 // ERROR design-forwards "assume fixed"
assume hostsHaveZones(IP4 a) isHost(a) => isZone(zoneOf(a))
assume hostsHaveZones(IP4 a) true // ERROR duplicate-name
assume private(IP4 a) seen(a) // ERROR misplaced-read "only the design's functions"
assume nested() any(Zone z: isZone(z)) // ERROR unguarded
strengthen 17 // ERROR bad-literal
strengthen 2 // ERROR duplicate-name

init { insert isHost(1) } // ERROR misplaced-statement
on start(Switch sw) {} // ERROR bad-handler "Edge[Zone z]"
on start(Egde[Zone z]) {} // ERROR unknown-node "Edge[Zone z]"
on barrier(Edge[Zone z], Barrier id) {} // ERROR design-forwards
on link(Edge[], Port port, bool up) {} // ERROR bad-handler "on link(Edge[Zone z], Port port, bool up)"
on packet(Edge[Zone z], Port port, Packet pkt) {
    flood; // ERROR design-forwards
    link(z) := 1; // ERROR not-assignable "own link"
    remove zoneOf(*); // ERROR misplaced-wildcard "one entry at a time"
    for (IP4 a | isHost(a)) do {}; // ERROR unguarded
    for (IP4 a | seen(a)) do zoneOf(a) := z;
    assert port != 0xffff
}
