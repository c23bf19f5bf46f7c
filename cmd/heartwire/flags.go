package main

import (
	"fmt"
	"reflect"
	"slices"
	"strings"
	"time"

	"github.com/alecthomas/kong"
)

// withHelp turns what people type to find their way into the flag that answers it: nothing at all,
// a group of commands alone, "help COMMAND" and "version".
func withHelp(program *kong.Application, arguments []string) []string {
	isGroup := func(command *kong.Node) bool {
		return command.Name == arguments[0] && !command.Leaf() && command.DefaultCmd == nil
	}
	switch {
	case len(arguments) == 0:
		return []string{"--help"}
	case arguments[0] == "help":
		return slices.Concat(arguments[1:], []string{"--help"})
	case arguments[0] == "version":
		return []string{"--version"}
	case len(arguments) == 1 && slices.ContainsFunc(program.Children, isGroup):
		return []string{arguments[0], "--help"}
	}
	return arguments
}

// nameNumbers keeps the names of Go's types out of the help.
func nameNumbers(parser *kong.Kong) error {
	return kong.Visit(parser.Model, func(node kong.Visitable, next kong.Next) error {
		if flag, ok := node.(*kong.Flag); ok && flag.PlaceHolder == "" && !flag.HasDefault &&
			(flag.Target.CanInt() || flag.Target.CanUint() || flag.Target.CanFloat()) {
			flag.PlaceHolder = "N"
		}
		return next(nil)
	})
}

// decodeDuration reads a duration flag, which may also be in days: recordings and tokens last that long.
func decodeDuration(ctx *kong.DecodeContext, target reflect.Value) error {
	var text string
	if err := ctx.Scan.PopValueInto("duration", &text); err != nil {
		return err
	}
	length, err := time.ParseDuration(text)
	nanoseconds, ok := int64(length), err == nil
	if days, inDays := strings.CutSuffix(text, "d"); inDays {
		nanoseconds, ok = scaled(days, float64(24*time.Hour))
	}
	if !ok {
		return fmt.Errorf("%q is not a time with its unit, such as 5s, 1h30m or 2d", text)
	}
	target.SetInt(nanoseconds)
	return nil
}
