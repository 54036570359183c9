version = 1

rdf "isMember" {
  rows = [
    { m = "1..5", value = true },
  ]
}

rdf "isEdge" {
  rows = [
    { e = "1..3", value = true },
  ]
}

rdf "isCore" {
  rows = [
    { c = "1..2", value = true },
  ]
}

rdf "macOf" {
  rows = [
    { m = 1, value = "02:00:00:00:00:01" },
    { m = 2, value = "02:00:00:00:00:02" },
    { m = 3, value = "02:00:00:00:00:03" },
    { m = 4, value = "02:00:00:00:00:04" },
    { m = 5, value = "02:00:00:00:00:05" },
  ]
}

rdf "coreFor" {
  rows = [
    { to = 1, value = 1 },
    { to = 2, value = 2 },
    { to = 3, value = 1 },
    { to = 4, value = 2 },
    { to = 5, value = 1 },
  ]
}

rdf "edgeOf" {
  rows = [
    { m = 1, value = 1 },
    { m = 2, value = 2 },
    { m = 3, value = 3 },
    { m = 4, value = 1 },
    { m = 5, value = 2 },
  ]
}

rdf "portOf" {
  rows = [
    { m = 1, value = 0 },
    { m = 2, value = 0 },
    { m = 3, value = 0 },
    { m = 4, value = 1 },
    { m = 5, value = 1 },
  ]
}

rdf "memberAt" {
  rows = [
    { e = 1, port = 0, value = 1 },
    { e = 2, port = 0, value = 2 },
    { e = 3, port = 0, value = 3 },
    { e = 1, port = 1, value = 4 },
    { e = 2, port = 1, value = 5 },
  ]
}

rdf "announces" {
  rows = [
    { peer = 1, dst = "10.0.1.0/24", value = true },
    { peer = 1, to = 1, dst = "10.0.1.0/24", value = false },
    { peer = 3, dst = "10.0.1.0/24", value = true },
    { peer = 3, to = 3, dst = "10.0.1.0/24", value = false },
    { peer = 3, to = 1, dst = "10.0.1.0/24", value = false },
    { peer = 4, dst = "10.0.1.0/24", value = true },
    { peer = 4, to = 4, dst = "10.0.1.0/24", value = false },
    { peer = 4, to = 3, dst = "10.0.1.0/24", value = false },
    { peer = 2, dst = "10.0.2.0/24", value = true },
    { peer = 2, to = 2, dst = "10.0.2.0/24", value = false },
    { peer = 5, dst = "10.0.2.0/24", value = true },
    { peer = 5, to = 5, dst = "10.0.2.0/24", value = false },
    { peer = 5, to = 2, dst = "10.0.2.0/24", value = false },
    { peer = 3, dst = "10.0.2.0/24", value = true },
    { peer = 3, to = 3, dst = "10.0.2.0/24", value = false },
    { peer = 3, to = 1, dst = "10.0.2.0/24", value = false },
    { peer = 3, dst = "10.0.3.0/24", value = true },
    { peer = 3, to = 3, dst = "10.0.3.0/24", value = false },
    { peer = 1, dst = "10.0.3.0/24", value = true },
    { peer = 1, to = 1, dst = "10.0.3.0/24", value = false },
    { peer = 1, to = 5, dst = "10.0.3.0/24", value = false },
    { peer = 5, dst = "10.0.3.0/24", value = true },
    { peer = 5, to = 5, dst = "10.0.3.0/24", value = false },
    { peer = 5, to = 2, dst = "10.0.3.0/24", value = false },
    { peer = 4, dst = "10.0.4.0/24", value = true },
    { peer = 4, to = 4, dst = "10.0.4.0/24", value = false },
    { peer = 3, dst = "10.0.4.0/24", value = true },
    { peer = 3, to = 3, dst = "10.0.4.0/24", value = false },
    { peer = 3, to = 1, dst = "10.0.4.0/24", value = false },
    { peer = 5, dst = "10.0.4.0/24", value = true },
    { peer = 5, to = 5, dst = "10.0.4.0/24", value = false },
    { peer = 5, to = 3, dst = "10.0.4.0/24", value = false },
    { peer = 5, dst = "10.0.5.0/24", value = true },
    { peer = 5, to = 5, dst = "10.0.5.0/24", value = false },
    { peer = 1, dst = "10.0.5.0/24", value = true },
    { peer = 1, to = 1, dst = "10.0.5.0/24", value = false },
    { peer = 1, to = 5, dst = "10.0.5.0/24", value = false },
    { peer = 2, dst = "10.0.5.0/24", value = true },
    { peer = 2, to = 2, dst = "10.0.5.0/24", value = false },
    { peer = 2, to = 3, dst = "10.0.5.0/24", value = false },
  ]
}

rdf "bestPeer" {
  rows = [
    { dst = "10.0.1.0/24", value = 1 },
    { m = 1, dst = "10.0.1.0/24", value = 0 },
    { dst = "10.0.2.0/24", value = 2 },
    { m = 2, dst = "10.0.2.0/24", value = 0 },
    { dst = "10.0.3.0/24", value = 3 },
    { m = 3, dst = "10.0.3.0/24", value = 0 },
    { dst = "10.0.4.0/24", value = 4 },
    { m = 4, dst = "10.0.4.0/24", value = 0 },
    { dst = "10.0.5.0/24", value = 5 },
    { m = 5, dst = "10.0.5.0/24", value = 0 },
  ]
}

rdf "prefers" {
  rows = [
    { m = 1, dst = "10.0.2.0/24", dstPort = 53, value = "{2,3}" },
    { m = 1, dst = "10.0.4.0/24", dstPort = 80, value = "{4,5}" },
    { m = 2, dst = "10.0.4.0/24", dstPort = 53, value = "{1,4}" },
    { m = 2, dst = "10.0.3.0/24", dstPort = 53, value = "{3,5}" },
    { m = 3, dst = "10.0.1.0/24", dstPort = 53, value = "{2,4}" },
    { m = 3, dst = "10.0.2.0/24", dstPort = 443, value = "{1,5}" },
    { m = 4, dst = "10.0.2.0/24", dstPort = 443, value = "{2,1}" },
    { m = 4, dst = "10.0.1.0/24", dstPort = 53, value = "{1,3}" },
  ]
}

rdf "writesOwnTags" {
  rows = [
    { m = 5, value = true },
  ]
}
