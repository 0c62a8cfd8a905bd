package training

import "io"

// NetSettings size a network and its training. A zero field takes the network's own default.
type NetSettings struct {
	Hidden       []int // units of each LSTM layer
	Window       int   // epochs of history that the LSTM steps through
	Epochs       int   // most passes over the training rows
	MaxSamples   int   // most samples to train on over all passes: this caps the time, whatever the trace's size
	LearningRate float64
	Seed         uint64
	Progress     io.Writer // where a progress bar is drawn; nil for none
}
