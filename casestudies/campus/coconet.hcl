version = 1
design  = "campus.ccn"
config  = ["campus.hcl"]
