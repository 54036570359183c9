version = 1
design  = "wan.ccn"
config  = ["wan.hcl", "failures.hcl"]
