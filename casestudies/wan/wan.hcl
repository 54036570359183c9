version = 1

rdf "isSite" {
  rows = [
    { site = "1..4", value = true },
  ]
}

rdf "k" {
  rows = [
    { site = 1, value = 4 },
    { site = 2, value = 2 },
    { site = 3, value = 2 },
    { site = 4, value = 2 },
  ]
}

rdf "siteOf" {
  rows = [
    { addr = "10.1.0.0/16", value = 1 },
    { addr = "10.2.0.0/16", value = 2 },
    { addr = "10.3.0.0/16", value = 3 },
    { addr = "10.4.0.0/16", value = 4 },
  ]
}

rdf "isHost" {
  rows = [
    { addr = "10.1.0.1", value = true },
    { addr = "10.1.0.2", value = true },
    { addr = "10.1.0.3", value = true },
    { addr = "10.1.0.4", value = true },
    { addr = "10.1.0.5", value = true },
    { addr = "10.1.0.6", value = true },
    { addr = "10.1.0.7", value = true },
    { addr = "10.1.0.8", value = true },
    { addr = "10.2.0.1", value = true },
    { addr = "10.2.0.2", value = true },
    { addr = "10.3.0.1", value = true },
    { addr = "10.3.0.2", value = true },
    { addr = "10.4.0.1", value = true },
    { addr = "10.4.0.2", value = true },
  ]
}

rdf "podOf" {
  rows = [
    { addr = "10.1.0.1", value = 0 },
    { addr = "10.1.0.2", value = 0 },
    { addr = "10.1.0.3", value = 1 },
    { addr = "10.1.0.4", value = 1 },
    { addr = "10.1.0.5", value = 2 },
    { addr = "10.1.0.6", value = 2 },
    { addr = "10.1.0.7", value = 3 },
    { addr = "10.1.0.8", value = 3 },
    { addr = "10.2.0.1", value = 0 },
    { addr = "10.2.0.2", value = 1 },
    { addr = "10.3.0.1", value = 0 },
    { addr = "10.3.0.2", value = 1 },
    { addr = "10.4.0.1", value = 0 },
    { addr = "10.4.0.2", value = 1 },
  ]
}

rdf "edgeOf" {
  rows = [
    { addr = "10.1.0.1", value = 0 },
    { addr = "10.1.0.2", value = 1 },
    { addr = "10.1.0.3", value = 0 },
    { addr = "10.1.0.4", value = 1 },
    { addr = "10.1.0.5", value = 0 },
    { addr = "10.1.0.6", value = 1 },
    { addr = "10.1.0.7", value = 0 },
    { addr = "10.1.0.8", value = 1 },
    { addr = "10.2.0.1", value = 0 },
    { addr = "10.2.0.2", value = 0 },
    { addr = "10.3.0.1", value = 0 },
    { addr = "10.3.0.2", value = 0 },
    { addr = "10.4.0.1", value = 0 },
    { addr = "10.4.0.2", value = 0 },
  ]
}

rdf "portOf" {
  rows = [
    { addr = "10.1.0.1", value = 0 },
    { addr = "10.1.0.2", value = 0 },
    { addr = "10.1.0.3", value = 0 },
    { addr = "10.1.0.4", value = 0 },
    { addr = "10.1.0.5", value = 0 },
    { addr = "10.1.0.6", value = 0 },
    { addr = "10.1.0.7", value = 0 },
    { addr = "10.1.0.8", value = 0 },
    { addr = "10.2.0.1", value = 0 },
    { addr = "10.2.0.2", value = 0 },
    { addr = "10.3.0.1", value = 0 },
    { addr = "10.3.0.2", value = 0 },
    { addr = "10.4.0.1", value = 0 },
    { addr = "10.4.0.2", value = 0 },
  ]
}

rdf "hostAt" {
  rows = [
    { site = 1, pod = 0, edge = 0, port = 0, value = "10.1.0.1" },
    { site = 1, pod = 0, edge = 1, port = 0, value = "10.1.0.2" },
    { site = 1, pod = 1, edge = 0, port = 0, value = "10.1.0.3" },
    { site = 1, pod = 1, edge = 1, port = 0, value = "10.1.0.4" },
    { site = 1, pod = 2, edge = 0, port = 0, value = "10.1.0.5" },
    { site = 1, pod = 2, edge = 1, port = 0, value = "10.1.0.6" },
    { site = 1, pod = 3, edge = 0, port = 0, value = "10.1.0.7" },
    { site = 1, pod = 3, edge = 1, port = 0, value = "10.1.0.8" },
    { site = 2, pod = 0, edge = 0, port = 0, value = "10.2.0.1" },
    { site = 2, pod = 1, edge = 0, port = 0, value = "10.2.0.2" },
    { site = 3, pod = 0, edge = 0, port = 0, value = "10.3.0.1" },
    { site = 3, pod = 1, edge = 0, port = 0, value = "10.3.0.2" },
    { site = 4, pod = 0, edge = 0, port = 0, value = "10.4.0.1" },
    { site = 4, pod = 1, edge = 0, port = 0, value = "10.4.0.2" },
  ]
}

rdf "aggHash" {
  rows = [
    { site = 1, dst = "0.0.0.0/0.0.0.1", value = 0 },
    { site = 1, dst = "0.0.0.1/0.0.0.1", value = 1 },
  ]
}

rdf "coreHash" {
  rows = [
    { site = 1, dst = "0.0.0.0/0.0.0.2", value = 1 },
    { site = 1, dst = "0.0.0.2/0.0.0.2", value = 0 },
  ]
}

rdf "linkOf" {
  rows = [
    { a = 1, b = 2, value = 1 },
    { a = 2, b = 1, value = 1 },
    { a = 1, b = 4, value = 2 },
    { a = 4, b = 1, value = 2 },
    { a = 2, b = 3, value = 3 },
    { a = 3, b = 2, value = 3 },
    { a = 3, b = 4, value = 4 },
    { a = 4, b = 3, value = 4 },
  ]
}

rdf "isProtected" {
  rows = [
    { link = 1, value = true },
    { link = 2, value = true },
    { link = 3, value = true },
    { link = 4, value = true },
  ]
}

rdf "tunnelFor" {
  rows = [
    { from = 2, to = 1, value = 16 },
    { from = 3, to = 1, value = 18 },
    { from = 4, to = 1, value = 21 },
    { from = 1, to = 2, value = 24 },
    { from = 3, to = 2, value = 28 },
    { from = 4, to = 2, value = 29 },
    { from = 1, to = 3, value = 32 },
    { from = 2, to = 3, value = 35 },
    { from = 4, to = 3, value = 39 },
    { from = 1, to = 4, value = 40 },
    { from = 2, to = 4, value = 42 },
    { from = 3, to = 4, value = 45 },
  ]
}

rdf "detour" {
  rows = [
    { t = 16, site = 2, value = 17 },
    { t = 18, site = 3, value = 19 },
    { t = 18, site = 4, value = 20 },
    { t = 21, site = 4, value = 22 },
    { t = 21, site = 3, value = 23 },
    { t = 21, site = 2, value = 17 },
    { t = 24, site = 1, value = 25 },
    { t = 24, site = 4, value = 26 },
    { t = 24, site = 3, value = 27 },
    { t = 28, site = 3, value = 27 },
    { t = 29, site = 4, value = 30 },
    { t = 29, site = 1, value = 31 },
    { t = 32, site = 1, value = 33 },
    { t = 32, site = 2, value = 34 },
    { t = 35, site = 2, value = 36 },
    { t = 35, site = 1, value = 37 },
    { t = 35, site = 4, value = 38 },
    { t = 39, site = 4, value = 38 },
    { t = 40, site = 1, value = 41 },
    { t = 42, site = 2, value = 43 },
    { t = 42, site = 3, value = 44 },
    { t = 45, site = 3, value = 44 },
  ]
}

rdf "avoids" {
  rows = [
    { t = 17, value = 1 },
    { t = 19, value = 4 },
    { t = 20, value = 2 },
    { t = 22, value = 4 },
    { t = 23, value = 3 },
    { t = 25, value = 2 },
    { t = 26, value = 4 },
    { t = 27, value = 3 },
    { t = 30, value = 2 },
    { t = 31, value = 1 },
    { t = 33, value = 1 },
    { t = 34, value = 3 },
    { t = 36, value = 1 },
    { t = 37, value = 2 },
    { t = 38, value = 4 },
    { t = 41, value = 2 },
    { t = 43, value = 3 },
    { t = 44, value = 4 },
  ]
}

rdf "endOf" {
  rows = [
    { t = 16, value = 1 },
    { t = 17, value = 1 },
    { t = 18, value = 1 },
    { t = 19, value = 1 },
    { t = 20, value = 1 },
    { t = 21, value = 1 },
    { t = 22, value = 1 },
    { t = 23, value = 1 },
    { t = 24, value = 2 },
    { t = 25, value = 2 },
    { t = 26, value = 2 },
    { t = 27, value = 2 },
    { t = 28, value = 2 },
    { t = 29, value = 2 },
    { t = 30, value = 2 },
    { t = 31, value = 2 },
    { t = 32, value = 3 },
    { t = 33, value = 3 },
    { t = 34, value = 3 },
    { t = 35, value = 3 },
    { t = 36, value = 3 },
    { t = 37, value = 3 },
    { t = 38, value = 3 },
    { t = 39, value = 3 },
    { t = 40, value = 4 },
    { t = 41, value = 4 },
    { t = 42, value = 4 },
    { t = 43, value = 4 },
    { t = 44, value = 4 },
    { t = 45, value = 4 },
  ]
}

rdf "leaves" {
  rows = [
    { t = 16, site = 2, value = true },
    { t = 17, site = 2, value = true },
    { t = 17, site = 3, value = true },
    { t = 17, site = 4, value = true },
    { t = 18, site = 3, value = true },
    { t = 18, site = 4, value = true },
    { t = 19, site = 3, value = true },
    { t = 19, site = 2, value = true },
    { t = 20, site = 4, value = true },
    { t = 20, site = 3, value = true },
    { t = 20, site = 2, value = true },
    { t = 21, site = 4, value = true },
    { t = 21, site = 3, value = true },
    { t = 21, site = 2, value = true },
    { t = 22, site = 4, value = true },
    { t = 23, site = 3, value = true },
    { t = 23, site = 4, value = true },
    { t = 24, site = 1, value = true },
    { t = 24, site = 4, value = true },
    { t = 24, site = 3, value = true },
    { t = 25, site = 1, value = true },
    { t = 26, site = 4, value = true },
    { t = 26, site = 1, value = true },
    { t = 27, site = 3, value = true },
    { t = 27, site = 4, value = true },
    { t = 27, site = 1, value = true },
    { t = 28, site = 3, value = true },
    { t = 29, site = 4, value = true },
    { t = 29, site = 1, value = true },
    { t = 30, site = 4, value = true },
    { t = 30, site = 3, value = true },
    { t = 31, site = 1, value = true },
    { t = 31, site = 4, value = true },
    { t = 31, site = 3, value = true },
    { t = 32, site = 1, value = true },
    { t = 32, site = 2, value = true },
    { t = 33, site = 1, value = true },
    { t = 33, site = 4, value = true },
    { t = 34, site = 2, value = true },
    { t = 34, site = 1, value = true },
    { t = 34, site = 4, value = true },
    { t = 35, site = 2, value = true },
    { t = 35, site = 1, value = true },
    { t = 35, site = 4, value = true },
    { t = 36, site = 2, value = true },
    { t = 37, site = 1, value = true },
    { t = 37, site = 2, value = true },
    { t = 38, site = 4, value = true },
    { t = 38, site = 1, value = true },
    { t = 38, site = 2, value = true },
    { t = 39, site = 4, value = true },
    { t = 40, site = 1, value = true },
    { t = 41, site = 1, value = true },
    { t = 41, site = 2, value = true },
    { t = 41, site = 3, value = true },
    { t = 42, site = 2, value = true },
    { t = 42, site = 3, value = true },
    { t = 43, site = 2, value = true },
    { t = 43, site = 1, value = true },
    { t = 44, site = 3, value = true },
    { t = 44, site = 2, value = true },
    { t = 44, site = 1, value = true },
    { t = 45, site = 3, value = true },
  ]
}

rdf "nextHop" {
  rows = [
    { t = 16, site = 2, value = 1 },
    { t = 17, site = 2, value = 3 },
    { t = 17, site = 3, value = 4 },
    { t = 17, site = 4, value = 1 },
    { t = 18, site = 3, value = 4 },
    { t = 18, site = 4, value = 1 },
    { t = 19, site = 3, value = 2 },
    { t = 19, site = 2, value = 1 },
    { t = 20, site = 4, value = 3 },
    { t = 20, site = 3, value = 2 },
    { t = 20, site = 2, value = 1 },
    { t = 21, site = 4, value = 3 },
    { t = 21, site = 3, value = 2 },
    { t = 21, site = 2, value = 1 },
    { t = 22, site = 4, value = 1 },
    { t = 23, site = 3, value = 4 },
    { t = 23, site = 4, value = 1 },
    { t = 24, site = 1, value = 4 },
    { t = 24, site = 4, value = 3 },
    { t = 24, site = 3, value = 2 },
    { t = 25, site = 1, value = 2 },
    { t = 26, site = 4, value = 1 },
    { t = 26, site = 1, value = 2 },
    { t = 27, site = 3, value = 4 },
    { t = 27, site = 4, value = 1 },
    { t = 27, site = 1, value = 2 },
    { t = 28, site = 3, value = 2 },
    { t = 29, site = 4, value = 1 },
    { t = 29, site = 1, value = 2 },
    { t = 30, site = 4, value = 3 },
    { t = 30, site = 3, value = 2 },
    { t = 31, site = 1, value = 4 },
    { t = 31, site = 4, value = 3 },
    { t = 31, site = 3, value = 2 },
    { t = 32, site = 1, value = 2 },
    { t = 32, site = 2, value = 3 },
    { t = 33, site = 1, value = 4 },
    { t = 33, site = 4, value = 3 },
    { t = 34, site = 2, value = 1 },
    { t = 34, site = 1, value = 4 },
    { t = 34, site = 4, value = 3 },
    { t = 35, site = 2, value = 1 },
    { t = 35, site = 1, value = 4 },
    { t = 35, site = 4, value = 3 },
    { t = 36, site = 2, value = 3 },
    { t = 37, site = 1, value = 2 },
    { t = 37, site = 2, value = 3 },
    { t = 38, site = 4, value = 1 },
    { t = 38, site = 1, value = 2 },
    { t = 38, site = 2, value = 3 },
    { t = 39, site = 4, value = 3 },
    { t = 40, site = 1, value = 4 },
    { t = 41, site = 1, value = 2 },
    { t = 41, site = 2, value = 3 },
    { t = 41, site = 3, value = 4 },
    { t = 42, site = 2, value = 3 },
    { t = 42, site = 3, value = 4 },
    { t = 43, site = 2, value = 1 },
    { t = 43, site = 1, value = 4 },
    { t = 44, site = 3, value = 2 },
    { t = 44, site = 2, value = 1 },
    { t = 44, site = 1, value = 4 },
    { t = 45, site = 3, value = 4 },
  ]
}

rdf "maxHops" { expr = "3" }
