import("stdfaust.lib");
process = *(hslider("drive", 4, 1, 20, 0.1)) : ma.tanh : *(0.8);
