package main

import (
	"context"
	"fmt"
)

func Example() {
	const starter = "../../internal/starter/files/"
	fmt.Println(run(context.Background(), starter+"network.ccn", starter+"network.hcl", []string{"testdata/open.hcl"}))
	// Output:
	// every level is proved
	// changed [mayTalk]
	// compiled topology.json
	// compiled Switch.flows
	// <nil>
}
