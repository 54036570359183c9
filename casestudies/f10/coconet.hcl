version = 1
design  = "f10.ccn"
config  = ["f10.hcl"]
