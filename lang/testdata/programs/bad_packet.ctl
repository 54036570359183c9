typedef struct { uint<32> src, uint<32> dst } Packet // ERROR bad-packet
use truthfulSources
on packet(Switch sw, Port port, Packet pkt) { install {src = pkt.src} to 1 }
