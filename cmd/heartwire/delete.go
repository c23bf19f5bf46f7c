package main

import (
	"context"
	"fmt"

	pb "github.com/heartwire/heartwire/gen/heartwire/v1"
)

type deleteCommand struct {
	Device    string `required:"" placeholder:"ID" help:"The device's id."`
	Recording string `required:"" placeholder:"ID" help:"The recording whose samples and results go, for good."`

	serverFlags
}

func (c *deleteCommand) Run(ctx context.Context) error {
	server, err := c.connect(ctx)
	if err != nil {
		return err
	}
	defer server.Close()

	if _, err := server.Service().DeleteRecording(ctx, &pb.DeleteRecordingRequest{DeviceId: c.Device, RecordingId: c.Recording}); err != nil {
		return plainly(err)
	}
	_, err = fmt.Printf("Deleted recording %s of device %s.\n", c.Recording, c.Device)
	return err
}
