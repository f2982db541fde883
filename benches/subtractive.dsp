// The voice that the figures for polyphony are measured on.

import("stdfaust.lib");

freq = hslider("freq", 440, 20, 8000, 0.01);
gain = hslider("gain", 0.8, 0, 1, 0.01);
gate = button("gate");
cutoff = hslider("cutoff", 1200, 50, 8000, 1) : si.smoo;

envelope = en.adsr(0.01, 0.2, 0.6, 0.3, gate);
oscillators = os.sawtooth(freq) + os.square(freq * 1.005);

process = oscillators : fi.resonlp(cutoff * (0.5 + envelope), 3, 1) * envelope * gain * 0.1;
