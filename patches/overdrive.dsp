// A sliding power chord through a hard-driven waveshaper. Tick "plain" to hear the aliasing that oversampling removes.

declare name "overdrive";
at = library("attacca.lib");

drive = hslider("[1] drive [unit:dB]", 28, 0, 48, 0.1) : at.db : at.smooth(0.1);
tone = hslider("[2] tone [unit:Hz] [scale:log]", 3200, 500, 12000, 1) : at.smooth(0.1);
plain = checkbox("[3] plain");
level = hslider("[4] level [unit:dB]", -18, -60, -6, 0.1) : at.db : at.smooth(0.1);

beat = at.metronome(168, 8) : _, !;
accent = at.steps((1, 0.5, 0.5, 1, 0.5, 0.5, 1, 0.6), beat);
root = at.steps((40, 40, 43, 45, 40, 40, 48, 47), at.divide(4, beat)) : at.hz : at.smooth(0.03);

chord = (at.triangle(root) + at.triangle(root * 1.4983) + at.sine(root * 2.003)) * at.strike(0.004, 0.9, beat * accent) / 3;

shape = *(drive) : +(0.2) : at.saturate;
driven = _ <: select2(plain, at.oversample(8, shape), shape) : at.highpass1(60) : at.lowpass(tone, 0.9);

process = chord : driven * level <: at.send(0.25, at.reverb(1.5, 3000));
