version = 1
design  = "auth.ccn"
config  = ["auth.hcl"]
