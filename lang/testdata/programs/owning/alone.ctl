typedef struct { Host src, Host dst } Packet
on packet(Switch sw, Port port, Packet pkt) { flood } // ERROR design-forwards "it has no `own`"
invariant flooded(Switch s, Packet p): not sent(s, p, 1, 1)
network n { switch a }
