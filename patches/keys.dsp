// A polyphonic subtractive synth with a chorus and a reverb. Play it from a MIDI keyboard, or press p.

declare name "keys";
declare options "[nvoices:16]";
at = library("attacca.lib");

// Each note sets these three in a voice of its own.
freq = hslider("freq [hidden:1]", 220, 20, 8000, 0.01);
gain = hslider("gain [hidden:1]", 0.8, 0, 1, 0.01);
gate = button("[0] gate");

cutoff = hslider("v:[1] filter/[1] cutoff [unit:Hz] [scale:log] [midi:ctrl 74]", 500, 60, 8000, 1);
resonance = hslider("v:[1] filter/[2] resonance [midi:ctrl 71]", 1.2, 0.5, 8, 0.01) : at.smooth(0.05);
sweep = hslider("v:[1] filter/[3] sweep", 4, 0, 12, 0.1) : at.smooth(0.05);
attack = hslider("v:[2] envelope/[1] attack [unit:s] [scale:log] [midi:ctrl 73]", 0.005, 0.001, 3, 0.001);
release = hslider("v:[2] envelope/[2] release [unit:s] [scale:log] [midi:ctrl 72]", 0.8, 0.01, 8, 0.01);

// No voice's control reaches this, so it is computed once for all of them.
vibrato = 1 + 0.015 * at.sine(5.5) * (hslider("[3] vibrato [midi:ctrl 1]", 0, 0, 1, 0.01) : at.smooth(0.1));

oscillators = at.saw(freq * vibrato * 0.997) + at.saw(freq * vibrato * 1.003);
brightness = (cutoff : at.smooth(0.02)) * (1 + sweep * gain * at.adsr(attack, 1.5, 0.1, release, gate));

process = oscillators : at.lowpass(brightness, resonance) * at.adsr(attack, 2, 0.6, release, gate) * gain * 0.1;

chorus(rate) = _ <: _ + 0.6 * at.delay(0.03, 0.014 + 0.003 * at.sine(rate));

effect = _ <: chorus(0.41), chorus(0.53) : at.send(hslider("[4] reverb [midi:ctrl 91]", 0.3, 0, 1, 0.01), at.reverb(2.5, 6000));
