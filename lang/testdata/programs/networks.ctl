relation seen(Host h)
function server(): Host
function backup(): Host
function viaServer(): Host = server()
function isSeen(): bool = seen(server())
function early(): bool = isSwitch(c) // ERROR unknown-variable "`function c(): Switch = c`"

network empty {} // ERROR bad-network "at least one switch"
network wiring {
    switch a, b
    switch c = 2 // ERROR bad-network "same datapath id as `b`"
    switch a // ERROR duplicate-name
    switch flood // ERROR duplicate-name "predefined"
    host h at a[1]
    host g = 1 at a[2] // ERROR bad-network "same address as `h`"
    host b at a[3] // ERROR duplicate-name
    host i = 10.0.0.1 at a[4] // ERROR type-mismatch "named by MAC here"
    host j = server() at a[5] // ERROR not-constant
    host k at h[1] // ERROR unknown-switch
    cable a[1], b[1] // ERROR port-reused
    cable b[2], b[2] // ERROR port-reused
    cable a[0], b[3] // ERROR out-of-range
    cable a[0xff00], b[0xfeff] // ERROR out-of-range
}
network wiring { switch a } // ERROR duplicate-name
network constants {
    switch a
    host h at a[1]
    function helper(): bool = seen(h) // ERROR misplaced-read "a network's function cannot read `seen`"
    function other(): bool = isSeen() and helper() // ERROR misplaced-read "`isSeen`, at"
    function server(): Host = viaServer() // ERROR recursive-function
    function backup(): Port = 1 // ERROR signature-changed
    function viaServer(): Host = h // ERROR function-redefined
    function seen(Host x): bool = true // ERROR duplicate-name
    function isSwitch(Switch s): bool = true // ERROR duplicate-name "predefined"
    function open(): bool // ERROR not-a-definition
}
invariant outside: seen(h) and helper() // ERROR unknown-variable "declare `function h(): Host`" ERROR unknown-function
