rdf "route" {
  rows = [
    { ip = "10.0.0.0/24", value = 1 }, # want: hidden-row
    { ip = "10.0.0.0/25", value = 2 },
    { ip = "10.0.0.128/25", value = 3 },
    { ip = "10.0.1.0/24", value = 1 },
    { ip = "10.0.1.0-10.0.1.99", value = 2 },
    { ip = "10.0.1.101-10.0.1.255", value = 3 },
  ]
}
rdf "acl" {
  rows = [
    { ip = "10.0.0.0/8", value = true, priority = 1 },
    { ip = "10.0.0.1", value = false }, # want: hidden-row
    { ip = "10.0.0.2", value = false, priority = 1 },
    # coconet:ignore hidden-row
    { ip = "10.0.0.3", value = false },
    {
      ip      = "10.0.0.4"
      value   = false
      comment = "coconet:ignore hidden-row"
    },
  ]
}
