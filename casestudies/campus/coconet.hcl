version = 1
design  = "campus.ccn"
config  = ["campus.cfg.ccn"]
