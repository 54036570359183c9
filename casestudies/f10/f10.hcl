version = 1

rdf "half" { expr = "2" }

rdf "announced" { expr = "false" }

rdf "failed" {
  rows = [
  ]
}

rdf "isHost" {
  rows = [
    { addr = "10.0.0.1", value = true },
    { addr = "10.0.0.2", value = true },
    { addr = "10.0.1.1", value = true },
    { addr = "10.0.1.2", value = true },
    { addr = "10.1.0.1", value = true },
    { addr = "10.1.0.2", value = true },
    { addr = "10.1.1.1", value = true },
    { addr = "10.1.1.2", value = true },
    { addr = "10.2.0.1", value = true },
    { addr = "10.2.0.2", value = true },
    { addr = "10.2.1.1", value = true },
    { addr = "10.2.1.2", value = true },
    { addr = "10.3.0.1", value = true },
    { addr = "10.3.0.2", value = true },
    { addr = "10.3.1.1", value = true },
    { addr = "10.3.1.2", value = true },
  ]
}

rdf "preferredAgg" {
  rows = [
    { dst = "10.0.0.1", value = 0 },
    { dst = "10.0.0.2", value = 1 },
    { dst = "10.0.1.1", value = 1 },
    { dst = "10.0.1.2", value = 0 },
    { dst = "10.1.0.1", value = 1 },
    { dst = "10.1.0.2", value = 0 },
    { dst = "10.1.1.1", value = 1 },
    { dst = "10.1.1.2", value = 0 },
    { dst = "10.2.0.1", value = 1 },
    { dst = "10.2.0.2", value = 0 },
    { dst = "10.2.1.1", value = 0 },
    { dst = "10.2.1.2", value = 1 },
    { dst = "10.3.0.1", value = 1 },
    { dst = "10.3.0.2", value = 0 },
    { dst = "10.3.1.1", value = 0 },
    { dst = "10.3.1.2", value = 1 },
  ]
}

rdf "preferredUplink" {
  rows = [
    { dst = "10.0.0.1", value = 0 },
    { dst = "10.0.0.2", value = 0 },
    { dst = "10.0.1.1", value = 0 },
    { dst = "10.0.1.2", value = 0 },
    { dst = "10.1.0.1", value = 0 },
    { dst = "10.1.0.2", value = 1 },
    { dst = "10.1.1.1", value = 1 },
    { dst = "10.1.1.2", value = 0 },
    { dst = "10.2.0.1", value = 1 },
    { dst = "10.2.0.2", value = 1 },
    { dst = "10.2.1.1", value = 0 },
    { dst = "10.2.1.2", value = 0 },
    { dst = "10.3.0.1", value = 0 },
    { dst = "10.3.0.2", value = 1 },
    { dst = "10.3.1.1", value = 1 },
    { dst = "10.3.1.2", value = 1 },
  ]
}
