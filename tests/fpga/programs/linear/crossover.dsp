import("stdfaust.lib");
process = _ <: fi.lowpass(3, 400), fi.highpass(3, 400);
