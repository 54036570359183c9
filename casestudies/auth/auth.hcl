version = 1

rdf "server" { expr = "10.255.0.2" }

rdf "authenticated" {
  rows = [
    { mac = "02:00:00:00:00:01", value = true },
    { mac = "02:00:00:00:00:02", value = true },
    { mac = "02:00:00:00:00:05", value = true },
  ]
}
