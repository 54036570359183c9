typedef struct { uint<32> srcIP, uint<32> dstIP } Packet
function web(): Host

invariant notMAC: web() != 02:00:00:00:00:01 // ERROR type-mismatch "named by IP here"
network n { switch s  host web at s[1]  function web(): Host = web }
