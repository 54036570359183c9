package p4

import (
	"fmt"
	"strconv"

	"coconet/internal/word"
)

func appendWord(b []byte, w word.Word) []byte {
	if w.Len() <= 16 {
		return strconv.AppendUint(b, w.Lo, 10)
	}
	return append(append(b, "0x"...), w.Hex()...)
}

// QueueDepth is the most replicas that one frame puts in the queue of one port.
func (e Entries) QueueDepth() (depth int) {
	for _, g := range e.Groups {
		queued := map[int]int{}
		for _, r := range g.Replicas {
			queued[r.Port]++
			depth = max(depth, queued[r.Port])
		}
	}
	return depth
}

// QueueCommand makes room for all replicas of a frame, if BMv2 would lose some. P4Runtime has no such request.
func (e Entries) QueueCommand() []byte {
	const usualDepth = 64
	if depth := e.QueueDepth(); depth > usualDepth {
		return fmt.Appendf(nil, "set_queue_depth %d\n", depth)
	}
	return nil
}

// Commands loads a switch that has just started, through simple_switch_CLI. That allows no comment and no blank line.
func (e Entries) Commands() []byte {
	const usualLine = 100
	b := append(make([]byte, 0, usualLine*len(e.Rows)), e.QueueCommand()...)
	for _, row := range e.Rows {
		b = append(row.appendCommand(b), '\n')
	}
	// A fresh switch numbers its nodes from 0, as they are made.
	node := 0
	for _, g := range e.Groups {
		b = fmt.Appendf(b, "mc_mgrp_create %d\n", g.ID)
		for i := 0; i < len(g.Replicas); node++ {
			instance := g.Replicas[i].Instance
			b = fmt.Appendf(b, "mc_node_create %d", instance)
			for ; i < len(g.Replicas) && g.Replicas[i].Instance == instance; i++ {
				b = fmt.Appendf(b, " %d", g.Replicas[i].Port)
			}
			b = fmt.Appendf(b, "\nmc_node_associate %d %d\n", g.ID, node)
		}
	}
	return b
}

func (e Entry) appendCommand(b []byte) []byte {
	verb := "table_add "
	if e.Default {
		verb = "table_set_default "
	}
	b = append(append(append(append(b, verb...), e.Table.FullName...), ' '), e.Action.FullName...)
	for i, m := range e.Matches {
		b = appendWord(append(b, ' '), m.Value)
		switch e.Table.Keys[i].Kind {
		case Ternary:
			b = appendWord(append(b, "&&&"...), m.Mask)
		case LPM:
			b = strconv.AppendInt(append(b, '/'), int64(m.Mask.OnesCount()), 10)
		}
	}
	if !e.Default {
		b = append(b, " =>"...)
	}
	for _, arg := range e.Args {
		b = appendWord(append(b, ' '), arg)
	}
	if e.Priority > 0 {
		// Here the lower number wins.
		b = strconv.AppendInt(append(b, ' '), int64(MaxPriority+1-e.Priority), 10)
	}
	return b
}
