version = 1

# The links that are down. Nothing in wan.hcl depends on them.

rdf "isCut" {
  rows = [
    # { link = 1, value = true },
  ]
}

rdf "isBroken" {
  rows = [
    # { site = 1, pod = 0, edge = 0, agg = 1, value = true },
  ]
}
