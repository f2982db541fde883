import("stdfaust.lib");
phase(hz) = (+(hz / ma.SR) : ma.frac) ~ _;
process = sin(2 * ma.PI * phase(331) + 2 * cos(2 * ma.PI * phase(123.4))) * en.ar(0.01, 0.3, 1 - button("rest"));
