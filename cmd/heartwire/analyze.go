package main

type analyzeCommand struct{}
