// A program need own nothing.
relation seen(IP4 a)
on packet(Edge[Zone z], Port port, Packet pkt) { insert seen(pkt.srcIP) }
