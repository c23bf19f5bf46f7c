package main

type evalPipelineCommand struct{}
