// Package tether makes sure that a lab's processes and files go when this
// process does, even if it is killed.
package tether
