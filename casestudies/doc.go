// Package casestudies has no code but its tests, which prove, compile and run each design in the folders here.
package casestudies
