version = 1
design  = "isdx.ccn"
config  = ["isdx.hcl"]
