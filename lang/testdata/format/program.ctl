use  realPorts ,uniquePaths
relation  seen ( Switch s,Host h )
variable count : uint < 4 >
variable portOf (Switch s , Host h) :Port
init{count:=1}
on  packet ( Switch sw,Port port,Packet pkt ){
insert seen ( sw,pkt . src ) ;
remove seen (*,pkt.dst);
remove seen ( sw , * );
portOf ( sw , pkt.src ):=port;
if some ( Port o|attached(sw,o,pkt.dst) ) then{
forward pkt at sw from port to(o);
install at sw{ port=port , dst=pkt.dst }to o priority 2
}else
flood;
for(Switch s|isSwitch(s))
invariant all ( Switch t:done(t)=>
not seen(t,pkt.src))
do
remove seen(s,pkt.src);
while count>0 and
count<9 invariant true do{
count:=count-1
};
remove{ };
install {
port = 1,
src = pkt.src
} to drop;
barrier 1 at sw;
assert count==0
}
on link(Access [ Zone z ],Port p,bool up)
{
assume up
}
invariant small :count<9
property settles (Host h) :
always ( eventually ( any(Switch s,Port p:attached(s,p,h)) ) )
network two{
switch a,b=0x20
host x=02:00:00:00:00:01 at a [ 1 ] host y at b[1]
unreliable cable a [2],b [2]
function f ( ):Host=x
}
