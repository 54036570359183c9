// Package lsp is the language server. An editor's messages go in; errors,
// verdicts, hovers, definitions, completions and edits come out.
//
// One goroutine owns all state and handles messages in order. Only proofs run beside it.
package lsp

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"runtime/debug"
	"sync"
	"time"

	"go.lsp.dev/jsonrpc2"
	"go.lsp.dev/protocol"

	"coconet/internal/diag"
	"coconet/refine"
)

// diskInterval is how often an idle server looks for files that changed outside the editor.
const diskInterval = time.Second

// ErrNoShutdown says that the editor sent `exit` without `shutdown`.
var ErrNoShutdown = errors.New("the editor said exit without shutdown")

type server struct {
	workspace
	ctx     context.Context
	out     io.Writer
	log     io.Writer
	options refine.Options

	shown   map[protocol.DocumentURI]*protocol.PublishDiagnosticsParams
	proofs  sync.WaitGroup
	settled chan proof

	initialized, shutDown, exited bool
	broken                        error // the first failure to write
}

// Serve answers one editor, until it says exit, its input ends, or ctx does.
func Serve(ctx context.Context, in io.Reader, out, log io.Writer, options refine.Options) error {
	ctx, cancel := context.WithCancel(ctx)
	s := &server{ctx: ctx, out: out, log: log, options: options, settled: make(chan proof)}
	s.documents = map[protocol.DocumentURI]*document{}
	s.shown = map[protocol.DocumentURI]*protocol.PublishDiagnosticsParams{}
	defer s.proofs.Wait() // so that no solver outlives the server
	defer cancel()

	frames := make(chan []byte, 256)
	go func() {
		defer close(frames)
		for reader := bufio.NewReader(in); ; {
			frame, err := readFrame(reader)
			if err != nil {
				return
			}
			select {
			case frames <- frame:
			case <-ctx.Done():
				return
			}
		}
	}()
	ticker := time.NewTicker(diskInterval)
	defer ticker.Stop()
	for !s.exited && s.broken == nil {
		select {
		case <-ctx.Done():
			return nil
		case frame, more := <-frames:
			if !more {
				return nil
			}
			s.receive(frame)
		case p := <-s.settled:
			s.accept(p)
		case <-ticker.C:
		}
		// Keys that were typed during one check share the next.
		if len(frames) == 0 && !s.shutDown {
			_ = s.guard(s.publish) // it is logged
		}
	}
	if s.broken != nil {
		return diag.Environmentf("cannot write to the editor: %w", s.broken)
	}
	if !s.shutDown {
		return ErrNoShutdown
	}
	return nil
}

// guard keeps a bug in one request from ending the server.
func (s *server) guard(work func()) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			fmt.Fprintf(s.log, "coconet has a bug: %v\n%s", cause, debug.Stack())
			err = jsonrpc2.Errorf(jsonrpc2.InternalError, "coconet has a bug: %v", cause)
		}
	}()
	work()
	return nil
}

func (s *server) receive(frame []byte) {
	var m struct {
		ID, Params, Result, Error json.RawMessage
		Method                    string
	}
	switch err := json.Unmarshal(frame, &m); {
	case !json.Valid(frame):
		s.reply(nil, nil, jsonrpc2.Errorf(jsonrpc2.ParseError, "the message is not JSON: %v", err))
	case err == nil && m.Method == "" && (m.Result != nil || m.Error != nil): // a response, though nothing was asked
	case err != nil || m.Method == "":
		s.reply(m.ID, nil, jsonrpc2.NewError(jsonrpc2.InvalidRequest, "a message must be an object with a method"))
	default:
		var result any
		if bug := s.guard(func() { result, err = s.handle(m.Method, m.Params) }); bug != nil {
			err = bug
		}
		if m.ID != nil {
			s.reply(m.ID, result, err)
		} else if err != nil && methods[m.Method] != nil {
			fmt.Fprintf(s.log, "%s: %v\n", m.Method, err)
		}
	}
}

func (s *server) handle(method string, params json.RawMessage) (any, error) {
	switch handler := methods[method]; {
	case method == protocol.MethodExit:
		s.exited = true
	case s.shutDown:
		return nil, jsonrpc2.NewError(jsonrpc2.InvalidRequest, "the server is shut down")
	case method == protocol.MethodInitialize:
		s.initialized = true
		return capabilities, nil
	case !s.initialized:
		return nil, jsonrpc2.NewError(jsonrpc2.ServerNotInitialized, "send initialize first")
	case method == protocol.MethodShutdown:
		s.shutDown = true
	case handler == nil:
		return nil, jsonrpc2.Errorf(jsonrpc2.MethodNotFound, "there is no method %s", method)
	default:
		return handler(s, params)
	}
	return nil, nil
}

var capabilities = protocol.InitializeResult{
	ServerInfo: &protocol.ServerInfo{Name: "coconet"},
	Capabilities: protocol.ServerCapabilities{
		TextDocumentSync:           protocol.TextDocumentSyncOptions{OpenClose: true, Change: protocol.TextDocumentSyncKindFull, Save: &protocol.SaveOptions{}},
		CompletionProvider:         &protocol.CompletionOptions{TriggerCharacters: []string{"."}},
		HoverProvider:              true,
		DefinitionProvider:         true,
		DocumentFormattingProvider: true,
		DocumentSymbolProvider:     true,
	},
}

type handler func(*server, json.RawMessage) (any, error)

var methods = map[string]handler{
	protocol.MethodTextDocumentDidOpen:        typed((*server).didOpen),
	protocol.MethodTextDocumentDidChange:      typed((*server).didChange),
	protocol.MethodTextDocumentDidClose:       typed((*server).didClose),
	protocol.MethodTextDocumentDidSave:        typed((*server).didSave),
	protocol.MethodTextDocumentHover:          atCursor(cursor.hover),
	protocol.MethodTextDocumentDefinition:     atCursor(cursor.definition),
	protocol.MethodTextDocumentCompletion:     atCursor(cursor.complete),
	protocol.MethodTextDocumentDocumentSymbol: atCursor(cursor.outline),
	protocol.MethodTextDocumentFormatting:     typed((*server).format),
}

func typed[P any](handle func(*server, P) (any, error)) handler {
	return func(s *server, raw json.RawMessage) (any, error) {
		var params P
		if err := json.Unmarshal(raw, &params); err != nil {
			return nil, jsonrpc2.Errorf(jsonrpc2.InvalidParams, "bad parameters: %v", err)
		}
		return handle(s, params)
	}
}

// atCursor answers null about a document that is not open, or is not text.
func atCursor(answer func(cursor) any) handler {
	return typed(func(s *server, p protocol.TextDocumentPositionParams) (any, error) {
		s.refresh()
		doc := s.documents[p.TextDocument.URI]
		if doc == nil || doc.home.files[doc.id] == nil {
			return nil, nil
		}
		file := doc.home.files[doc.id]
		return answer(cursor{&s.workspace, doc.home, file, offsetOf(file.Text, p.Position)}), nil
	})
}

func (s *server) reply(id json.RawMessage, result any, err error) {
	if err != nil {
		s.send(map[string]any{"id": id, "error": err})
	} else {
		s.send(map[string]any{"id": id, "result": result})
	}
}

func (s *server) notify(method string, params any) {
	s.send(map[string]any{"method": method, "params": params})
}

func (s *server) send(message map[string]any) {
	if message["jsonrpc"] = jsonrpc2.Version; s.broken == nil {
		s.broken = writeFrame(s.out, message)
	}
}
