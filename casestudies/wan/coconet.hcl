version = 1
design  = "wan.ccn"
config  = ["wan.hcl", "failures.hcl"]

# Under `coconet serve`, a port that goes down sets these, and the network reroutes by itself.
link "LinkOut" { down = "isCut(linkOf(site, peer))" }
link "EdgeOut" { down = "isBroken(site, pod, edge, agg)" }
link "AggOut"  { down = "isBroken(site, pod, edge, agg)" }
