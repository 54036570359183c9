# The functions that network.ccn leaves open. To add a host, add a line to hosts.csv.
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

# All may talk, but for the guest and the server. The more specific row wins.
rdf "mayTalk" {
  rows = [
    { from = "10.0.0.0/24", to = "10.0.0.0/24", value = true },
    { from = "10.0.0.3", to = "10.0.0.1", value = false },
    { from = "10.0.0.1", to = "10.0.0.3", value = false },
  ]
}
