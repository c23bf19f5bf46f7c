package main

type trainMonitorCommand struct{}
