import("stdfaust.lib");
process = *(0.02) : re.mono_freeverb(0.8, 0.5, 0.4, 0);
