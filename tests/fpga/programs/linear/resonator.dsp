import("stdfaust.lib");
process = fi.resonbp(3000, 30, 1 / 30);
