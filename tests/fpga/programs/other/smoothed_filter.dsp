import("stdfaust.lib");
process = fi.lowpass(2, hslider("cutoff", 1000, 100, 10000, 1) : si.smoo);
