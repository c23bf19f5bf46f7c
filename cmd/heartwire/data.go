package main

type dataCommand struct{}
