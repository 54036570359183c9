rdf "portFor" {
  external = true
  timeout  = "1m"
}
rdf "rank" { external = "http://127.0.0.1:9/never-asked" }
