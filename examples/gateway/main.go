// Command gateway carries a ward's patients on one connection, with simulated patches in place of a radio.
//
//	go run ./examples/gateway -patients 200
//
// Each patient is a recording of its own, so one that is refused or held up does not disturb the others.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"log"
	"log/slog"
	"os"
	"sync"
	"time"

	"github.com/heartwire/heartwire/client"
	pb "github.com/heartwire/heartwire/gen/heartwire/v1"
)

var (
	server   = flag.String("server", "127.0.0.1:50051", "the server's HOST:PORT, or several replicas separated by commas")
	patients = flag.Uint("patients", 20, "patches in range")
	duration = flag.Duration("duration", time.Minute, "signal that each sends")
	speed    = flag.Uint("speed", 1, "times real time")
)

func main() {
	flag.Parse()
	if err := run(context.Background()); err != nil {
		log.Fatal(err)
	}
}

func run(ctx context.Context) error {
	c, err := client.Dial(*server, client.WithToken(os.Getenv("HEARTWIRE_TOKEN")), client.WithLogger(slog.Default()))
	if err != nil {
		return err
	}
	defer c.Close()

	failures := make([]error, *patients)
	var ward sync.WaitGroup
	for bed := range failures {
		ward.Go(func() {
			device := fmt.Sprintf("ward3-bed%d", bed+1)
			if err := relay(ctx, c, device, bed); err != nil {
				failures[bed] = fmt.Errorf("%s: %w", device, err)
			}
		})
	}
	ward.Wait()
	return errors.Join(failures...)
}

// relay passes one patch's packets on until it is taken off.
func relay(ctx context.Context, c *client.Client, device string, bed int) error {
	packets, err := listen(bed, *duration, *speed)
	if err != nil {
		return err
	}

	windows := 0
	config := &pb.StreamConfig{DeviceId: device, SampleRateHertz: rateHz, MicrovoltsPerCount: microvoltsPerCount, Simulated: true}
	recording, err := c.Record(ctx, config, func(response *pb.StreamResponse) {
		if response.GetWindow() != nil {
			windows++
		} else if alarm := response.GetAlarm(); alarm != nil {
			fmt.Printf("%s (simulated): %v %v\n", device, alarm.GetKind(), alarm.GetState())
		}
	}, client.Buffer(10*time.Minute))
	if err != nil {
		return err
	}

	for packet := range packets {
		// Placed by the patch's own counter, a packet lost on the air is a gap, and not a short interval between beats.
		chunk := client.Chunk{First: packet.counter * packetSamples, Samples: packet.counts}
		if err := recording.SendChunk(ctx, chunk); err != nil {
			return err
		}
	}
	if err := recording.Finish(ctx); err != nil {
		return err
	}
	fmt.Printf("%s (simulated): %d windows, stored to sample %d\n", device, windows, recording.Progress().Stored)
	return nil
}
