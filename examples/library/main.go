// Library shows coconet as a Go library: it proves a design, checks its configuration,
// applies an update, and compiles for OpenFlow.
//
//	go run ./examples/library DESIGN CONFIG [UPDATE]...
package main

import (
	"context"
	"fmt"
	"log"
	"os"

	"coconet/backend/openflow"
	"coconet/lang"
	"coconet/rdf"
	"coconet/refine"
)

func main() {
	if len(os.Args) < 3 {
		log.Fatal("usage: library DESIGN CONFIG [UPDATE]...")
	}
	if err := run(context.Background(), os.Args[1], os.Args[2], os.Args[3:]); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context, designPath, configPath string, updates []string) error {
	design, err := lang.Load(designPath)
	if err != nil {
		return err
	}
	proofs, err := refine.Check(ctx, design, refine.Options{})
	if err != nil {
		return err
	}
	// Check's own error is for a failed solver. The verdicts are in its report.
	if err := proofs.Err(); err != nil {
		return err
	}
	fmt.Println("every level is proved")

	config, err := rdf.Load(ctx, design, configPath)
	if err != nil {
		return err
	}
	if err := config.Validate(ctx); err != nil {
		return err
	}
	for _, path := range updates {
		document, err := os.ReadFile(path)
		if err != nil {
			return err
		}
		next, changed, err := config.Update(ctx, path, document)
		if err != nil {
			return err // config is as it was
		}
		config = next
		fmt.Println("changed", changed)
	}

	files, err := openflow.Compile(ctx, config, openflow.Options{})
	for _, f := range files {
		fmt.Println("compiled", f.Name)
	}
	return err
}
