# In this folder, commands take their design and configuration from here.
version = 1
design  = "network.ccn"
config  = ["network.hcl"]
