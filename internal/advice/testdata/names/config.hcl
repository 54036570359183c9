rdf "inRange" { expr = "inConfiguration(a)" }
