import("stdfaust.lib");
process = no.noise * 0.5, no.pink_noise;
