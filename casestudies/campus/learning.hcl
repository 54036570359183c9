# campus.hcl for learning.ctl. A function that a program owns must be rows, so isHost is a table here.

rdf "isZone" { rows = [{ zone = "1..3", value = true }] }

rdf "isHost" {
  csv   = "hosts.csv"
  value = true
}

rdf "zoneOf" {
  csv     = "hosts.csv"
  columns = { value = "zone" }
}

rdf "portOf" {
  csv     = "hosts.csv"
  columns = { value = "port" }
}

rdf "hostAt" {
  csv     = "hosts.csv"
  columns = { value = "addr" }
}

rdf "subnetOf" {
  rows = [
    { addr = "10.0.1.0/24", value = 10 }, # staff
    { addr = "10.0.2.0/24", value = 20 }, # servers
    { addr = "10.0.3.0/24", value = 30 }, # students
  ]
}

rdf "gatewayOf" {
  rows = [
    { subnet = 10, value = 1 },
    { subnet = 20, value = 2 },
    { subnet = 30, value = 3 },
  ]
}

# Staff may use every server, and students the web server alone.
rdf "acl" {
  rows = [
    { "p.srcIP" = "10.0.1.0/24", "p.dstIP" = "10.0.2.0/24", value = true },
    { "p.srcIP" = "10.0.2.0/24", "p.dstIP" = "10.0.1.0/24", value = true },
    { "p.srcIP" = "10.0.3.0/24", "p.dstIP" = "10.0.2.1", value = true },
    { "p.srcIP" = "10.0.2.1", "p.dstIP" = "10.0.3.0/24", value = true },
  ]
}

# The servers' gateway judges what is sent to a server. All else is judged as
# it leaves its own subnet.
rdf "mayLeave" { expr = "p.dstIP in 10.0.2.0/24 or acl(p)" }
rdf "mayEnter" { expr = "not (p.dstIP in 10.0.2.0/24) or acl(p)" }
