# The functions that network.ccn leaves open. To add a host, add a line to hosts.csv.
# Ports start at 1, since 0 stands for no host.
version = 1

rdf "isHost" { expr = "portOf(addr) != 0" }

rdf "portOf" {
  csv     = "hosts.csv"
  columns = { value = "port" }
}

rdf "hostAt" {
  csv     = "hosts.csv"
  columns = { value = "addr" }
}

# All may talk, but for the guest and the server. A key can be a prefix, or be left out.
# Of two rows that disagree, one must lie within the other, or have a higher priority.
rdf "mayTalk" {
  default = true
  rows = [
    { from = "10.0.0.3", to = "10.0.0.1", value = false },
    { from = "10.0.0.1", to = "10.0.0.3", value = false },
  ]
}
