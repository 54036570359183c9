package lab

import (
	"context"
	"fmt"
	"os"
	"slices"

	"golang.org/x/sync/errgroup"
)

// ReplaceFlows gives some switches of the loaded network, by name, other flows in
// place of their own. Ports and groups stay, so this is much quicker than a Load.
func (l *Lab) ReplaceFlows(ctx context.Context, flows map[string][]byte) error {
	l.loading.Lock()
	defer l.loading.Unlock()
	for node := range flows {
		if l.network == nil || !slices.ContainsFunc(l.network.bridges, func(b *bridge) bool { return b.name == node }) {
			return fmt.Errorf("the lab has no switch %s", node)
		}
	}
	var loaders errgroup.Group
	loaders.SetLimit(8) // each spends most of its time waiting for the switch
	for node, text := range flows {
		loaders.Go(func() error {
			// Deleting all takes fewer round trips than replace-flows, which reads the tables first.
			stem := l.path(l.Bridge(node))
			if err := os.WriteFile(stem+".flows", append([]byte("delete\n"), text...), 0o600); err != nil {
				return err
			}
			return l.run(ctx, "ovs-ofctl", "-O", "OpenFlow13", "--no-names", "--", "add-flows", "unix:"+stem+".mgmt", stem+".flows")
		})
	}
	if err := loaders.Wait(); err != nil {
		return l.explain(ctx, err)
	}
	// The datapath's cache still holds the old rules' decisions.
	_, err := l.appctl(ctx, "revalidator/purge")
	return err
}
