version = 1

rdf "isHost" {
  rows = [
    { h = "1..11", value = true },
  ]
}

rdf "isMember" {
  rows = [
    { h = 1, net = 1, value = true },
    { h = 2, net = 1, value = true },
    { h = 3, net = 1, value = true },
    { h = 4, net = 1, value = true },
    { h = 5, net = 1, value = true },
    { h = 11, net = 1, value = true },
    { h = 6, net = 2, value = true },
    { h = 7, net = 2, value = true },
    { h = 8, net = 2, value = true },
    { h = 9, net = 2, value = true },
    { h = 10, net = 2, value = true },
    { h = 11, net = 2, value = true },
  ]
}

rdf "netOf" {
  rows = [
    { h = 1, tag = 0, value = 1 },
    { h = 2, tag = 0, value = 1 },
    { h = 3, tag = 0, value = 1 },
    { h = 4, tag = 0, value = 1 },
    { h = 5, tag = 0, value = 1 },
    { h = 11, tag = 1, value = 1 },
    { h = 6, tag = 0, value = 2 },
    { h = 7, tag = 0, value = 2 },
    { h = 8, tag = 0, value = 2 },
    { h = 9, tag = 0, value = 2 },
    { h = 10, tag = 0, value = 2 },
    { h = 11, tag = 2, value = 2 },
  ]
}

rdf "tagOf" {
  rows = [
    { h = 11, net = 1, value = 1 },
    { h = 11, net = 2, value = 2 },
  ]
}

rdf "macOf" {
  rows = [
    { h = 1, value = "02:00:00:00:00:01" },
    { h = 2, value = "02:00:00:00:00:02" },
    { h = 3, value = "02:00:00:00:00:03" },
    { h = 4, value = "02:00:00:00:00:04" },
    { h = 5, value = "02:00:00:00:00:05" },
    { h = 11, value = "02:00:00:00:00:06" },
    { h = 6, value = "02:00:00:00:00:01" },
    { h = 7, value = "02:00:00:00:00:02" },
    { h = 8, value = "02:00:00:00:00:03" },
    { h = 9, value = "02:00:00:00:00:04" },
    { h = 10, value = "02:00:00:00:00:05" },
  ]
}

rdf "ipOf" {
  rows = [
    { h = 1, net = 1, value = "10.0.0.1" },
    { h = 2, net = 1, value = "10.0.0.2" },
    { h = 3, net = 1, value = "10.0.0.3" },
    { h = 4, net = 1, value = "10.0.0.4" },
    { h = 5, net = 1, value = "10.0.0.5" },
    { h = 11, net = 1, value = "10.0.0.6" },
    { h = 6, net = 2, value = "10.0.0.1" },
    { h = 7, net = 2, value = "10.0.0.2" },
    { h = 8, net = 2, value = "10.0.0.3" },
    { h = 9, net = 2, value = "10.0.0.4" },
    { h = 10, net = 2, value = "10.0.0.5" },
    { h = 11, net = 2, value = "10.0.0.6" },
  ]
}

rdf "ownerOf" {
  rows = [
    { net = 1, mac = "02:00:00:00:00:01", value = 1 },
    { net = 1, mac = "02:00:00:00:00:02", value = 2 },
    { net = 1, mac = "02:00:00:00:00:03", value = 3 },
    { net = 1, mac = "02:00:00:00:00:04", value = 4 },
    { net = 1, mac = "02:00:00:00:00:05", value = 5 },
    { net = 1, mac = "02:00:00:00:00:06", value = 11 },
    { net = 2, mac = "02:00:00:00:00:01", value = 6 },
    { net = 2, mac = "02:00:00:00:00:02", value = 7 },
    { net = 2, mac = "02:00:00:00:00:03", value = 8 },
    { net = 2, mac = "02:00:00:00:00:04", value = 9 },
    { net = 2, mac = "02:00:00:00:00:05", value = 10 },
    { net = 2, mac = "02:00:00:00:00:06", value = 11 },
  ]
}

rdf "holderOf" {
  rows = [
    { net = 1, addr = "10.0.0.1", value = 1 },
    { net = 1, addr = "10.0.0.2", value = 2 },
    { net = 1, addr = "10.0.0.3", value = 3 },
    { net = 1, addr = "10.0.0.4", value = 4 },
    { net = 1, addr = "10.0.0.5", value = 5 },
    { net = 1, addr = "10.0.0.6", value = 11 },
    { net = 2, addr = "10.0.0.1", value = 6 },
    { net = 2, addr = "10.0.0.2", value = 7 },
    { net = 2, addr = "10.0.0.3", value = 8 },
    { net = 2, addr = "10.0.0.4", value = 9 },
    { net = 2, addr = "10.0.0.5", value = 10 },
    { net = 2, addr = "10.0.0.6", value = 11 },
  ]
}

rdf "suppressesArp" {
  rows = [
    { net = 1, value = true },
  ]
}

rdf "isMiddlebox" {
  rows = [
    { h = 5, value = true },
    { h = 10, value = true },
  ]
}

rdf "detour" {
  rows = [
    { to = 4, value = 5 },
    { from = 5, to = 4, value = 0 },
    { to = 9, value = 10 },
    { from = 10, to = 9, value = 0 },
  ]
}

rdf "knows" {
  rows = [
    { h = 1, value = 1 },
    { h = 3, value = 1 },
    { h = 6, value = 1 },
    { h = 8, value = 1 },
  ]
}

rdf "releases" {
  rows = [
    { h = 1, value = 1 },
    { h = 6, value = 1 },
  ]
}

rdf "blacklisted" {
  rows = [
    { from = 8, to = 7, value = true },
    { from = 1, to = 3, value = true },
  ]
}

rdf "isServer" {
  rows = [
    { s = "1..3", value = true },
  ]
}

rdf "serverOf" {
  rows = [
    { h = 1, value = 1 },
    { h = 2, value = 2 },
    { h = 3, value = 2 },
    { h = 4, value = 1 },
    { h = 5, value = 2 },
    { h = 6, value = 1 },
    { h = 7, value = 1 },
    { h = 8, value = 2 },
    { h = 9, value = 3 },
    { h = 10, value = 3 },
    { h = 11, value = 3 },
  ]
}

rdf "portOf" {
  rows = [
    { h = 1, value = 3 },
    { h = 2, value = 0 },
    { h = 3, value = 3 },
    { h = 4, value = 2 },
    { h = 5, value = 2 },
    { h = 6, value = 0 },
    { h = 7, value = 1 },
    { h = 8, value = 1 },
    { h = 9, value = 0 },
    { h = 10, value = 1 },
    { h = 11, value = 2 },
  ]
}

rdf "hostAt" {
  rows = [
    { s = 1, port = 3, value = 1 },
    { s = 2, port = 0, value = 2 },
    { s = 2, port = 3, value = 3 },
    { s = 1, port = 2, value = 4 },
    { s = 2, port = 2, value = 5 },
    { s = 1, port = 0, value = 6 },
    { s = 1, port = 1, value = 7 },
    { s = 2, port = 1, value = 8 },
    { s = 3, port = 0, value = 9 },
    { s = 3, port = 1, value = 10 },
    { s = 3, port = 2, value = 11 },
  ]
}

rdf "serves" {
  rows = [
    { s = 1, net = 1, value = true },
    { s = 2, net = 1, value = true },
    { s = 3, net = 1, value = true },
    { s = 1, net = 2, value = true },
    { s = 2, net = 2, value = true },
    { s = 3, net = 2, value = true },
  ]
}
