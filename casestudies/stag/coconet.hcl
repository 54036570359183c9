version = 1
design  = "stag.ccn"
config  = ["stag.hcl"]

# OpenFlow knows no header for the tags, so they travel in two that it does know.
headers = {
  "tags.valid"  = "mpls.valid"
  "tags.path"   = "mpls.label"
  "tags.sender" = "vlan.vid"
}
