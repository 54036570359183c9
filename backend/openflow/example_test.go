package openflow_test

import (
	"context"
	"fmt"
	"log"

	"coconet/backend/openflow"
	"coconet/lang"
	"coconet/rdf"
)

func ExampleCompile() {
	ctx := context.Background()
	design, err := lang.Load("testdata/cases/broadcast.ccn")
	if err != nil {
		log.Fatal(err)
	}
	cfg, err := rdf.Load(ctx, design)
	if err != nil {
		log.Fatal(err)
	}
	files, err := openflow.Compile(ctx, cfg, openflow.Options{})
	if err != nil {
		log.Fatal(err)
	}
	for _, f := range files {
		fmt.Println(f.Name)
	}
	// Output:
	// topology.json
	// Star.flows
	// Star.groups
}
