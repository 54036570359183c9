// The topology invariants that `use` names.

// These hold of every network.

topology symmetricLinks(Switch s, Port p, Switch t, Port q):
    link(s, p, t, q) => link(t, q, s, p)

topology oneCablePerPort(Switch s, Port p, Switch t, Port q, Switch u, Port r, Host g, Host h):
    (link(s, p, t, q) and link(s, p, u, r) => t == u and q == r)
    and (attached(s, p, g) and attached(s, p, h) => g == h)
    and not (link(s, p, t, q) and attached(s, p, h))

topology onePortPerHost(Switch s, Port p, Switch t, Port q, Host h):
    attached(s, p, h) and attached(t, q, h) => s == t and p == q

topology pathsFollowCables(Switch s, Port p, Host g, Host h):
    attached(s, p, g) => path(s, p, g) and (path(s, p, h) => h == g)

topology realPorts(Switch s, Port p, Switch t, Port q, Host h):
    link(s, p, t, q) or link(t, q, s, p) or attached(s, p, h) or path(s, p, h) => p != drop and p != flood

// These rule some networks out.

topology noSelfLoops(Switch s, Port p, Port q):
    not link(s, p, s, q)

// No host forges its address, and no packet comes round a cycle to a switch that it has passed.
topology truthfulSources(Switch s, Packet pkt, Port p):
    received(s, pkt, p) => path(s, p, pkt.src)

// The cables form no cycle.
topology uniquePaths(Switch s, Port p, Port q, Host h):
    path(s, p, h) and path(s, q, h) => p == q
