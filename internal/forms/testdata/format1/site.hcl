version = 1

rdf "zone" {
  csv     = "hosts.csv"
  columns = { ip = "Address" }
  default = 9
}
rdf "known" { expr = "zone(ip) != 9" }
rdf "acl" {
  value = true
  rows = [
    { "p.srcIP" = "10.0.1.0/24", p.port = "1024..2047" },
    { p = { dstIP = "10.0.0.7/255.255.0.255" }, value = false, priority = 1 },
  ]
}
rdf "placeOf" { rows = [{ mac = "02:00:00:00:00:00/24", value = { unit = 3, tagged = true } }] }
rdf "wide" { rows = [{ addr = 340282366920938463463374607431768211455, value = 18446744073709551615 }] }
rdf "lanes" { default = [true, false] }
