package main

type streamCommand struct{}
