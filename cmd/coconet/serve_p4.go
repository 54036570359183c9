package main

import (
	"context"

	"coconet/internal/controller"
	"coconet/internal/diag"
)

func (p *serveParams) p4Southbound(context.Context, service) (controller.Southbound, error) {
	return nil, diag.Errorf(diag.Span{}, "usage", "serve does not drive P4 switches")
}
