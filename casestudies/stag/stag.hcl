version = 1

rdf "half" { expr = "2" }

rdf "isHost" {
  rows = [
    { addr = "10.0.0.1", value = true },
    { addr = "10.0.0.2", value = true },
    { addr = "10.0.0.3", value = true },
    { addr = "10.0.0.4", value = true },
    { addr = "10.0.0.5", value = true },
    { addr = "10.0.0.6", value = true },
    { addr = "10.0.0.7", value = true },
    { addr = "10.0.0.8", value = true },
    { addr = "10.0.0.9", value = true },
    { addr = "10.0.0.10", value = true },
    { addr = "10.0.0.11", value = true },
    { addr = "10.0.0.12", value = true },
  ]
}

rdf "placeOf" {
  rows = [
    { addr = "10.0.0.1", value = "{2,0,1}" },
    { addr = "10.0.0.2", value = "{1,1,1}" },
    { addr = "10.0.0.3", value = "{3,1,1}" },
    { addr = "10.0.0.4", value = "{1,0,0}" },
    { addr = "10.0.0.5", value = "{3,0,1}" },
    { addr = "10.0.0.6", value = "{0,1,0}" },
    { addr = "10.0.0.7", value = "{3,0,0}" },
    { addr = "10.0.0.8", value = "{3,1,0}" },
    { addr = "10.0.0.9", value = "{1,0,1}" },
    { addr = "10.0.0.10", value = "{2,1,1}" },
    { addr = "10.0.0.11", value = "{1,1,0}" },
    { addr = "10.0.0.12", value = "{2,0,0}" },
  ]
}

rdf "hostAt" {
  rows = [
    { "place.pod" = 2, "place.edge" = 0, "place.port" = 1, value = "10.0.0.1" },
    { "place.pod" = 1, "place.edge" = 1, "place.port" = 1, value = "10.0.0.2" },
    { "place.pod" = 3, "place.edge" = 1, "place.port" = 1, value = "10.0.0.3" },
    { "place.pod" = 1, "place.edge" = 0, "place.port" = 0, value = "10.0.0.4" },
    { "place.pod" = 3, "place.edge" = 0, "place.port" = 1, value = "10.0.0.5" },
    { "place.pod" = 0, "place.edge" = 1, "place.port" = 0, value = "10.0.0.6" },
    { "place.pod" = 3, "place.edge" = 0, "place.port" = 0, value = "10.0.0.7" },
    { "place.pod" = 3, "place.edge" = 1, "place.port" = 0, value = "10.0.0.8" },
    { "place.pod" = 1, "place.edge" = 0, "place.port" = 1, value = "10.0.0.9" },
    { "place.pod" = 2, "place.edge" = 1, "place.port" = 1, value = "10.0.0.10" },
    { "place.pod" = 1, "place.edge" = 1, "place.port" = 0, value = "10.0.0.11" },
    { "place.pod" = 2, "place.edge" = 0, "place.port" = 0, value = "10.0.0.12" },
  ]
}

rdf "tagOf" {
  rows = [
    { addr = "10.0.0.1", value = 1 },
    { addr = "10.0.0.2", value = 2 },
    { addr = "10.0.0.3", value = 3 },
    { addr = "10.0.0.4", value = 4 },
    { addr = "10.0.0.5", value = 5 },
    { addr = "10.0.0.6", value = 6 },
    { addr = "10.0.0.7", value = 7 },
    { addr = "10.0.0.8", value = 8 },
    { addr = "10.0.0.9", value = 9 },
    { addr = "10.0.0.10", value = 10 },
    { addr = "10.0.0.11", value = 11 },
    { addr = "10.0.0.12", value = 12 },
  ]
}

rdf "ownerOf" {
  rows = [
    { tag = 1, value = "10.0.0.1" },
    { tag = 2, value = "10.0.0.2" },
    { tag = 3, value = "10.0.0.3" },
    { tag = 4, value = "10.0.0.4" },
    { tag = 5, value = "10.0.0.5" },
    { tag = 6, value = "10.0.0.6" },
    { tag = 7, value = "10.0.0.7" },
    { tag = 8, value = "10.0.0.8" },
    { tag = 9, value = "10.0.0.9" },
    { tag = 10, value = "10.0.0.10" },
    { tag = 11, value = "10.0.0.11" },
    { tag = 12, value = "10.0.0.12" },
  ]
}

rdf "allowed" {
  default = true
  rows = [
    { src = "10.0.0.3", dst = "10.0.0.10", value = false },
    { src = "10.0.0.6", dst = "10.0.0.11", value = false },
    { src = "10.0.0.2", dst = "10.0.0.12", value = false },
    { src = "10.0.0.7", dst = "10.0.0.3", value = false },
    { src = "10.0.0.2", dst = "10.0.0.5", value = false },
    { src = "10.0.0.11", dst = "10.0.0.5", value = false },
    { src = "10.0.0.3", dst = "10.0.0.5", value = false },
    { src = "10.0.0.2", dst = "10.0.0.10", value = false },
    { src = "10.0.0.8", dst = "10.0.0.12", value = false },
    { src = "10.0.0.5", dst = "10.0.0.10", value = false },
  ]
}

rdf "route" {
  rows = [
    { dst = "10.0.0.1", value = "{1,{2,2,0,1}}" },
    { pod = 2, dst = "10.0.0.1", value = "{1,{0,0,0,1}}" },
    { dst = "10.0.0.2", value = "{0,{3,1,1,1}}" },
    { pod = 1, dst = "10.0.0.2", value = "{1,{1,0,0,1}}" },
    { dst = "10.0.0.3", value = "{1,{3,3,1,1}}" },
    { pod = 3, dst = "10.0.0.3", value = "{1,{1,0,0,1}}" },
    { dst = "10.0.0.4", value = "{0,{2,1,0,0}}" },
    { pod = 1, dst = "10.0.0.4", value = "{1,{0,0,0,0}}" },
    { dst = "10.0.0.5", value = "{0,{3,3,0,1}}" },
    { pod = 3, dst = "10.0.0.5", value = "{0,{0,0,0,1}}" },
    { dst = "10.0.0.6", value = "{1,{2,0,1,0}}" },
    { pod = 0, dst = "10.0.0.6", value = "{1,{1,0,0,0}}" },
    { dst = "10.0.0.7", value = "{1,{2,3,0,0}}" },
    { pod = 3, dst = "10.0.0.7", value = "{1,{0,0,0,0}}" },
    { dst = "10.0.0.8", value = "{1,{2,3,1,0}}" },
    { pod = 3, dst = "10.0.0.8", value = "{1,{1,0,0,0}}" },
    { dst = "10.0.0.9", value = "{1,{3,1,0,1}}" },
    { pod = 1, dst = "10.0.0.9", value = "{0,{0,0,0,1}}" },
    { dst = "10.0.0.10", value = "{1,{3,2,1,1}}" },
    { pod = 2, dst = "10.0.0.10", value = "{0,{1,0,0,1}}" },
    { dst = "10.0.0.11", value = "{0,{2,1,1,0}}" },
    { pod = 1, dst = "10.0.0.11", value = "{0,{1,0,0,0}}" },
    { dst = "10.0.0.12", value = "{1,{2,2,0,0}}" },
    { pod = 2, dst = "10.0.0.12", value = "{1,{0,0,0,0}}" },
  ]
}
