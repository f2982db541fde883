import("stdfaust.lib");
process = fi.resonlp(hslider("cutoff", 800, 50, 8000, 1), hslider("q", 2, 0.7, 8, 0.1), 0.3);
