own portOf // ERROR needs-design
on packet(Edge[Zone z], Port port, Packet pkt) { portOf(pkt.srcIP) := port }
