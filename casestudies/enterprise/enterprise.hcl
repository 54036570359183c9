version = 1

rdf "isHost" {
  rows = [
    { addr = "10.1.0.1", value = true },
    { addr = "10.2.0.1", value = true },
    { addr = "10.3.0.1", value = true },
    { addr = "10.1.0.2", value = true },
    { addr = "10.2.0.2", value = true },
    { addr = "10.3.0.2", value = true },
    { addr = "10.1.0.3", value = true },
    { addr = "10.2.0.3", value = true },
    { addr = "10.3.0.3", value = true },
  ]
}

rdf "macOf" {
  rows = [
    { addr = "10.1.0.1", value = "02:00:00:01:00:01" },
    { addr = "10.2.0.1", value = "02:00:00:02:00:01" },
    { addr = "10.3.0.1", value = "02:00:00:03:00:01" },
    { addr = "10.1.0.2", value = "02:00:00:01:00:02" },
    { addr = "10.2.0.2", value = "02:00:00:02:00:02" },
    { addr = "10.3.0.2", value = "02:00:00:03:00:02" },
    { addr = "10.1.0.3", value = "02:00:00:01:00:03" },
    { addr = "10.2.0.3", value = "02:00:00:02:00:03" },
    { addr = "10.3.0.3", value = "02:00:00:03:00:03" },
  ]
}

rdf "ownerOf" {
  rows = [
    { mac = "02:00:00:01:00:01", value = "10.1.0.1" },
    { mac = "02:00:00:02:00:01", value = "10.2.0.1" },
    { mac = "02:00:00:03:00:01", value = "10.3.0.1" },
    { mac = "02:00:00:01:00:02", value = "10.1.0.2" },
    { mac = "02:00:00:02:00:02", value = "10.2.0.2" },
    { mac = "02:00:00:03:00:02", value = "10.3.0.2" },
    { mac = "02:00:00:01:00:03", value = "10.1.0.3" },
    { mac = "02:00:00:02:00:03", value = "10.2.0.3" },
    { mac = "02:00:00:03:00:03", value = "10.3.0.3" },
  ]
}

rdf "zoneOf" {
  default = 1
  rows = [
    { addr = "10.1.0.1", value = 3 },
    { addr = "10.2.0.1", value = 1 },
    { addr = "10.3.0.1", value = 3 },
    { addr = "10.1.0.2", value = 2 },
    { addr = "10.2.0.2", value = 2 },
    { addr = "10.3.0.2", value = 2 },
    { addr = "10.1.0.3", value = 3 },
    { addr = "10.2.0.3", value = 1 },
    { addr = "10.3.0.3", value = 1 },
  ]
}

rdf "switchOf" {
  rows = [
    { addr = "10.1.0.1", value = 2 },
    { addr = "10.2.0.1", value = 2 },
    { addr = "10.3.0.1", value = 1 },
    { addr = "10.1.0.2", value = 2 },
    { addr = "10.2.0.2", value = 0 },
    { addr = "10.3.0.2", value = 1 },
    { addr = "10.1.0.3", value = 0 },
    { addr = "10.2.0.3", value = 0 },
    { addr = "10.3.0.3", value = 1 },
  ]
}

rdf "portOf" {
  rows = [
    { addr = "10.1.0.1", value = 3 },
    { addr = "10.2.0.1", value = 2 },
    { addr = "10.3.0.1", value = 3 },
    { addr = "10.1.0.2", value = 3 },
    { addr = "10.2.0.2", value = 3 },
    { addr = "10.3.0.2", value = 3 },
    { addr = "10.1.0.3", value = 3 },
    { addr = "10.2.0.3", value = 3 },
    { addr = "10.3.0.3", value = 2 },
  ]
}

rdf "hostAt" {
  rows = [
    { zone = 3, sw = 2, port = 3, value = "10.1.0.1" },
    { zone = 1, sw = 2, port = 2, value = "10.2.0.1" },
    { zone = 3, sw = 1, port = 3, value = "10.3.0.1" },
    { zone = 2, sw = 2, port = 3, value = "10.1.0.2" },
    { zone = 2, sw = 0, port = 3, value = "10.2.0.2" },
    { zone = 2, sw = 1, port = 3, value = "10.3.0.2" },
    { zone = 3, sw = 0, port = 3, value = "10.1.0.3" },
    { zone = 1, sw = 0, port = 3, value = "10.2.0.3" },
    { zone = 1, sw = 1, port = 2, value = "10.3.0.3" },
  ]
}

rdf "hasZone" {
  rows = [
    { r = "1..3", value = true },
  ]
}

rdf "switchesIn" { expr = "3" }

rdf "vlanOf" {
  rows = [
    { addr = "10.1.0.0/16", value = 1 },
    { addr = "10.2.0.0/16", value = 2 },
    { addr = "10.3.0.0/16", value = 3 },
  ]
}

rdf "gatewayOf" {
  default = 1
  rows = [
    { vlan = 1, value = 1 },
    { vlan = 2, value = 2 },
    { vlan = 3, value = 3 },
  ]
}

rdf "allowed" {
  default = true
  rows = [
    { src = "10.1.0.1", dst = "10.2.0.2", value = false },
    { src = "10.1.0.1", dst = "10.2.0.1", value = false },
    { src = "10.1.0.3", dst = "10.2.0.1", value = false },
    { src = "10.2.0.3", dst = "10.3.0.3", value = false },
  ]
}

rdf "mayLeave" {
  default = true
  rows = [
    { src = "10.1.0.1", dst = "10.2.0.2", value = false },
  ]
}

rdf "mayEnter" {
  default = true
  rows = [
    { src = "10.1.0.1", dst = "10.2.0.1", value = false },
    { src = "10.1.0.3", dst = "10.2.0.1", value = false },
    { src = "10.2.0.3", dst = "10.3.0.3", value = false },
  ]
}

rdf "isRouter" {
  rows = [
    { r = "1..5", value = true },
  ]
}

rdf "isLink" {
  rows = [
    { r = 1, port = 1, value = true },
    { r = 2, port = 1, value = true },
    { r = 2, port = 2, value = true },
    { r = 3, port = 1, value = true },
    { r = 3, port = 2, value = true },
    { r = 4, port = 1, value = true },
    { r = 4, port = 2, value = true },
    { r = 4, port = 3, value = true },
    { r = 5, port = 1, value = true },
    { r = 5, port = 2, value = true },
  ]
}

rdf "peerOf" {
  rows = [
    { r = 1, port = 1, value = 4 },
    { r = 2, port = 1, value = 4 },
    { r = 2, port = 2, value = 3 },
    { r = 3, port = 1, value = 5 },
    { r = 3, port = 2, value = 2 },
    { r = 4, port = 1, value = 5 },
    { r = 4, port = 2, value = 2 },
    { r = 4, port = 3, value = 1 },
    { r = 5, port = 1, value = 4 },
    { r = 5, port = 2, value = 3 },
  ]
}

rdf "peerPort" {
  rows = [
    { r = 1, port = 1, value = 3 },
    { r = 2, port = 1, value = 2 },
    { r = 2, port = 2, value = 2 },
    { r = 3, port = 1, value = 2 },
    { r = 3, port = 2, value = 2 },
    { r = 4, port = 1, value = 1 },
    { r = 4, port = 2, value = 1 },
    { r = 4, port = 3, value = 1 },
    { r = 5, port = 1, value = 1 },
    { r = 5, port = 2, value = 1 },
  ]
}

rdf "route" {
  rows = [
    { r = 2, target = 1, value = 1 },
    { r = 3, target = 1, value = 1 },
    { r = 4, target = 1, value = 3 },
    { r = 5, target = 1, value = 1 },
    { r = 1, target = 2, value = 1 },
    { r = 3, target = 2, value = 2 },
    { r = 4, target = 2, value = 2 },
    { r = 5, target = 2, value = 1 },
    { r = 1, target = 3, value = 1 },
    { r = 2, target = 3, value = 2 },
    { r = 4, target = 3, value = 1 },
    { r = 5, target = 3, value = 2 },
  ]
}

rdf "isTrunk" {
  rows = [
    { zone = 1, sw = 0, port = 1, value = true },
    { zone = 1, sw = 0, port = 2, value = true },
    { zone = 1, sw = 1, port = 1, value = true },
    { zone = 1, sw = 2, port = 1, value = true },
    { zone = 2, sw = 0, port = 1, value = true },
    { zone = 2, sw = 0, port = 2, value = true },
    { zone = 2, sw = 1, port = 1, value = true },
    { zone = 2, sw = 1, port = 2, value = true },
    { zone = 2, sw = 2, port = 1, value = true },
    { zone = 2, sw = 2, port = 2, value = true },
    { zone = 3, sw = 0, port = 1, value = true },
    { zone = 3, sw = 0, port = 2, value = true },
    { zone = 3, sw = 1, port = 1, value = true },
    { zone = 3, sw = 1, port = 2, value = true },
    { zone = 3, sw = 2, port = 1, value = true },
    { zone = 3, sw = 2, port = 2, value = true },
  ]
}

rdf "farSwitch" {
  rows = [
    { zone = 1, sw = 0, port = 1, value = 1 },
    { zone = 1, sw = 0, port = 2, value = 2 },
    { zone = 1, sw = 1, port = 1, value = 0 },
    { zone = 1, sw = 2, port = 1, value = 0 },
    { zone = 2, sw = 0, port = 1, value = 1 },
    { zone = 2, sw = 0, port = 2, value = 2 },
    { zone = 2, sw = 1, port = 1, value = 0 },
    { zone = 2, sw = 1, port = 2, value = 2 },
    { zone = 2, sw = 2, port = 1, value = 1 },
    { zone = 2, sw = 2, port = 2, value = 0 },
    { zone = 3, sw = 0, port = 1, value = 1 },
    { zone = 3, sw = 0, port = 2, value = 2 },
    { zone = 3, sw = 1, port = 1, value = 0 },
    { zone = 3, sw = 1, port = 2, value = 2 },
    { zone = 3, sw = 2, port = 1, value = 1 },
    { zone = 3, sw = 2, port = 2, value = 0 },
  ]
}

rdf "farPort" {
  rows = [
    { zone = 1, sw = 0, port = 1, value = 1 },
    { zone = 1, sw = 0, port = 2, value = 1 },
    { zone = 1, sw = 1, port = 1, value = 1 },
    { zone = 1, sw = 2, port = 1, value = 2 },
    { zone = 2, sw = 0, port = 1, value = 1 },
    { zone = 2, sw = 0, port = 2, value = 2 },
    { zone = 2, sw = 1, port = 1, value = 1 },
    { zone = 2, sw = 1, port = 2, value = 1 },
    { zone = 2, sw = 2, port = 1, value = 2 },
    { zone = 2, sw = 2, port = 2, value = 2 },
    { zone = 3, sw = 0, port = 1, value = 1 },
    { zone = 3, sw = 0, port = 2, value = 2 },
    { zone = 3, sw = 1, port = 1, value = 1 },
    { zone = 3, sw = 1, port = 2, value = 1 },
    { zone = 3, sw = 2, port = 1, value = 2 },
    { zone = 3, sw = 2, port = 2, value = 2 },
  ]
}

rdf "forward" {
  rows = [
    { zone = 1, sw = 0, value = 0 },
    { zone = 1, sw = 1, value = 1 },
    { zone = 1, sw = 2, value = 1 },
    { zone = 2, sw = 0, value = 0 },
    { zone = 2, sw = 1, value = 1 },
    { zone = 2, sw = 2, value = 2 },
    { zone = 3, sw = 0, value = 0 },
    { zone = 3, sw = 1, value = 1 },
    { zone = 3, sw = 2, value = 2 },
    { zone = 3, sw = 0, mac = "02:00:00:01:00:01", value = 2 },
    { zone = 3, sw = 1, mac = "02:00:00:01:00:01", value = 2 },
    { zone = 3, sw = 2, mac = "02:00:00:01:00:01", value = 3 },
    { zone = 1, sw = 0, mac = "02:00:00:02:00:01", value = 2 },
    { zone = 1, sw = 2, mac = "02:00:00:02:00:01", value = 2 },
    { zone = 3, sw = 0, mac = "02:00:00:03:00:01", value = 1 },
    { zone = 3, sw = 1, mac = "02:00:00:03:00:01", value = 3 },
    { zone = 3, sw = 2, mac = "02:00:00:03:00:01", value = 1 },
    { zone = 2, sw = 0, mac = "02:00:00:01:00:02", value = 2 },
    { zone = 2, sw = 1, mac = "02:00:00:01:00:02", value = 2 },
    { zone = 2, sw = 2, mac = "02:00:00:01:00:02", value = 3 },
    { zone = 2, sw = 0, mac = "02:00:00:02:00:02", value = 3 },
    { zone = 2, sw = 0, mac = "02:00:00:03:00:02", value = 1 },
    { zone = 2, sw = 1, mac = "02:00:00:03:00:02", value = 3 },
    { zone = 2, sw = 2, mac = "02:00:00:03:00:02", value = 1 },
    { zone = 3, sw = 0, mac = "02:00:00:01:00:03", value = 3 },
    { zone = 1, sw = 0, mac = "02:00:00:02:00:03", value = 3 },
    { zone = 1, sw = 0, mac = "02:00:00:03:00:03", value = 1 },
    { zone = 1, sw = 1, mac = "02:00:00:03:00:03", value = 2 },
  ]
}
