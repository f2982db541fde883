import("stdfaust.lib");
// A windowed sinc.
tap(i) = sin(0.3 * (i - 15.5)) / (ma.PI * (i - 15.5)) * (0.54 - 0.46 * cos(2 * ma.PI * i / 31));
process = _ <: sum(i, 32, @(i) * tap(i));
