// Command validateproto prints buf/validate/validate.proto from the descriptor in its Go module.
//
// The API imports that file. Printing it spares buf a call to its registry, and keeps a copy out of the repository.
// This is a module of its own so that the printer stays out of Heartwire's dependencies.
package main

import (
	"log"
	"os"

	"buf.build/gen/go/bufbuild/protovalidate/protocolbuffers/go/buf/validate"
	"github.com/jhump/protoreflect/v2/protoprint"
)

func main() {
	var printer protoprint.Printer
	if err := printer.PrintProtoFile(validate.File_buf_validate_validate_proto, os.Stdout); err != nil {
		log.Fatal(err)
	}
}
