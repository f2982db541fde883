import("stdfaust.lib");
process = fi.lowpass6e(1000);
