// Package summary condenses the results of a recording into what a Holter report opens with.
package summary
