version = 1
design  = "static.ccn"
