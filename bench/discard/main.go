// Command discard is a server that decodes Heartwire's messages with stock gRPC and throws them away.
// What it can take is gRPC's own limit, against which bench/throughput measures the real server.
package main

import (
	"errors"
	"flag"
	"io"
	"log"
	"net"
	"net/http"

	"github.com/prometheus/client_golang/prometheus/promhttp"
	"google.golang.org/grpc"

	pb "github.com/heartwire/heartwire/gen/heartwire/v1"
)

type service struct {
	pb.UnimplementedEcgServiceServer
}

// Stream acknowledges once, at the end, so that the sender can check that every sample was decoded.
func (service) Stream(stream pb.EcgService_StreamServer) error {
	var samples uint64
	for {
		request, err := stream.Recv()
		if errors.Is(err, io.EOF) {
			return stream.Send(&pb.StreamResponse{Event: &pb.StreamResponse_Ack{Ack: &pb.Ack{NextSample: samples}}})
		} else if err != nil {
			return err
		}
		samples += uint64(len(request.GetSamples()))
	}
}

func main() {
	address := flag.String("listen", "127.0.0.1:50051", "address for gRPC")
	metrics := flag.String("http", "127.0.0.1:8080", "address for /metrics")
	flag.Parse()

	listener, err := net.Listen("tcp", *address)
	if err != nil {
		log.Fatal(err)
	}
	go func() { log.Fatal(http.ListenAndServe(*metrics, promhttp.Handler())) }()
	server := grpc.NewServer()
	pb.RegisterEcgServiceServer(server, service{})
	log.Fatal(server.Serve(listener))
}
