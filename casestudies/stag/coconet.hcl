version = 1
design  = "stag.ccn"
config  = ["stag.hcl"]

# P4 gives the tags a header of their own. OpenFlow has none for them, so there they travel in two that it knows.
target "openflow" {
  headers = {
    "tags.valid"  = "mpls.valid"
    "tags.path"   = "mpls.label"
    "tags.sender" = "vlan.vid"
  }
}
