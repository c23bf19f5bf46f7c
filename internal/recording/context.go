package recording

import (
	"context"
	"io"
	"os"
)

// OpenContext is [Open] for a recording that ends early, with io.EOF, when ctx does. That also ends a wait
// for standard input, so an interrupted live recording still gets its last results.
func OpenContext(ctx context.Context, path string, options Options) (Reader, error) {
	var reader Reader
	var err error
	if path == "-" {
		reader, err = NewReader(standardInput, interruptible(ctx, os.Stdin), options)
	} else {
		reader, err = open(ctx, path, options)
	}
	if err != nil {
		return nil, err
	}
	return contextReader{reader, ctx}, nil
}

type contextReader struct {
	Reader
	ctx context.Context
}

func (r contextReader) Next() (Chunk, error) {
	chunk, err := r.Reader.Next()
	if r.ctx.Err() != nil {
		return Chunk{}, io.EOF
	}
	return chunk, err
}

// interruptible makes reads return when ctx ends. A read of a terminal or pipe cannot itself be cancelled, so
// the goroutine may outlive ctx until its input next stirs.
func interruptible(ctx context.Context, input io.Reader) io.Reader {
	reader, writer := io.Pipe()
	stop := context.AfterFunc(ctx, func() { writer.CloseWithError(ctx.Err()) })
	go func() {
		defer stop()
		_, err := io.Copy(writer, input)
		writer.CloseWithError(err)
	}()
	return reader
}
