import("stdfaust.lib");
process = up(4) : fi.lowpass(2, 15000) : *(3) : ma.tanh : fi.lowpass(2, 15000) : down(4) : *(0.7);
