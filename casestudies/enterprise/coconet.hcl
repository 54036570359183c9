version = 1
design  = "enterprise.ccn"
config  = ["enterprise.hcl"]
