import("stdfaust.lib");
process = dm.virtual_analog_oscillator_demo;
