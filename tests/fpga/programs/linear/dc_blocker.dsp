import("stdfaust.lib");
process = fi.dcblocker : *(0.5);
