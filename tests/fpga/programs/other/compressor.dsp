import("stdfaust.lib");
process = co.compressor_mono(4, -20, 0.005, 0.1);
