// Package pb is the part of P4Runtime v1 that coconet speaks, as generated code.
//
// Field names and numbers are the standard's, so both the wire format and the text
// format agree with it. The messages are in a protobuf package of our own, because
// a program that registered the standard's names twice would panic as it started.
package pb
