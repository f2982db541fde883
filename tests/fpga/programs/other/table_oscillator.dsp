import("stdfaust.lib");
process = os.osc(440) * 0.5;
