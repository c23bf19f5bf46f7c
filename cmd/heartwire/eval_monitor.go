package main

type evalMonitorCommand struct{}
