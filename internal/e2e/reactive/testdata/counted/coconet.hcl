version = 1
design  = "counted.ccn"
