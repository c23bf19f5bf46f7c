package client_test

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"slices"
	"sync"
	"time"

	"github.com/heartwire/heartwire/client"
	pb "github.com/heartwire/heartwire/gen/heartwire/v1"
	"github.com/heartwire/heartwire/server"
)

// A patch sends 25 s of simulated signal, a second at a time.
func Example_patch() {
	address, stop := startServer()
	defer stop()
	ctx := context.Background()

	c, err := client.Dial(address)
	if err != nil {
		panic(err)
	}
	defer c.Close()

	config := &pb.StreamConfig{DeviceId: "patch-1", SampleRateHertz: 360, Pipelines: []string{"none"}, Simulated: true}
	recording, err := c.Record(ctx, config, func(response *pb.StreamResponse) {
		if window := response.GetWindow(); window != nil {
			fmt.Println("window from", window.GetStartSample(), "to", window.GetEndSample())
		}
	})
	if err != nil {
		panic(err)
	}
	for second := range slices.Chunk(signal(25*time.Second), 360) {
		if err := recording.Send(ctx, second); err != nil {
			panic(err)
		}
	}
	if err := recording.Finish(ctx); err != nil {
		panic(err)
	}
	fmt.Println("stored", recording.Progress().Stored)
	// Output:
	// window from 0 to 3600
	// window from 3600 to 7200
	// window from 7200 to 9000
	// stored 9000
}

// A gateway carries a hundred simulated patients on one connection.
func Example_gateway() {
	address, stop := startServer()
	defer stop()
	ctx, samples := context.Background(), signal(10*time.Second)

	c, err := client.Dial(address)
	if err != nil {
		panic(err)
	}
	defer c.Close()

	relay := func(device string) error {
		config := &pb.StreamConfig{DeviceId: device, SampleRateHertz: 360, Pipelines: []string{"none"}, Simulated: true}
		recording, err := c.Record(ctx, config, nil)
		if err != nil {
			return err
		}
		if err := recording.Send(ctx, samples); err != nil {
			return err
		}
		return recording.Finish(ctx)
	}
	var ward sync.WaitGroup
	for bed := range 100 {
		ward.Go(func() {
			if err := relay(fmt.Sprint("bed-", bed)); err != nil {
				fmt.Println("bed", bed, err)
			}
		})
	}
	ward.Wait()

	list, err := c.Service().ListDevices(ctx, &pb.ListDevicesRequest{})
	if err != nil {
		panic(err)
	}
	fmt.Println(len(list.GetDevices()), "devices")
	// Output: 100 devices
}

// startServer stands in for "heartwire serve".
func startServer() (address string, stop func()) {
	dir := must(os.MkdirTemp("", "heartwire-example-"))
	s := must(server.New(server.Config{DataDir: dir, Logger: slog.New(slog.DiscardHandler)}))
	listener := must(s.Listen("127.0.0.1:0"))
	var serving sync.WaitGroup
	serving.Go(func() { _ = s.Serve(context.Background(), listener, nil) })
	return listener.Addr().String(), func() {
		s.Close()
		serving.Wait()
		_ = os.RemoveAll(dir)
	}
}
