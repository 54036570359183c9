assume small(Port p) p < 9 // ERROR needs-design "`topology`"
