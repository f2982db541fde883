import("stdfaust.lib");
process = dm.freeverb_demo;
