package main

type trainPipelineCommand struct{}
