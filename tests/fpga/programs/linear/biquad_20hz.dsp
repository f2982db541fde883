import("stdfaust.lib");
process = fi.lowpass(2, 20);
