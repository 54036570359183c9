version = 1

rdf "server" { expr = "10.255.0.2" }

# The program in service/ answers here.
rdf "authenticated" { external = "http://127.0.0.1:9000/" }
