package server_test

import (
	"context"
	"fmt"
	"log"
	"log/slog"
	"os"

	pb "github.com/heartwire/heartwire/gen/heartwire/v1"
	"github.com/heartwire/heartwire/server"
)

// A program embeds the service, opens it to devices, and calls it itself without a network.
func Example() {
	if err := embed(context.Background()); err != nil {
		log.Fatal(err)
	}
	// Output: 0 devices so far
}

func embed(ctx context.Context) error {
	dir, err := os.MkdirTemp("", "heartwire")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)

	s, err := server.New(server.Config{DataDir: dir, Logger: slog.New(slog.DiscardHandler)})
	if err != nil {
		return err
	}
	defer s.Close()
	listener, err := s.Listen("127.0.0.1:0")
	if err != nil {
		return err
	}
	served := make(chan error, 1)
	go func() { served <- s.Serve(ctx, listener, nil) }()

	page, err := pb.NewEcgServiceClient(s.Conn()).ListDevices(ctx, &pb.ListDevicesRequest{})
	if err != nil {
		return err
	}
	fmt.Println(len(page.GetDevices()), "devices so far")

	s.Close()
	return <-served
}
