version = 1
design  = "virtualization.ccn"
config  = ["virtualization.hcl"]
