// Four slow chords on detuned saws, under a breathing filter.

declare name "pad";
at = library("attacca.lib");

cutoff = hslider("[1] cutoff [unit:Hz] [scale:log]", 900, 100, 8000, 1) : at.smooth(0.2);
detune = hslider("[2] detune [unit:cents]", 7, 0, 40, 0.1);
length = hslider("[3] chord length [unit:s]", 5, 1, 20, 0.1);
level = hslider("[4] level [unit:dB]", -20, -60, -6, 0.1) : at.db : at.smooth(0.1);

turn = at.metro(1 / length);

// One line for each voice, from the bass up.
notes(0) = 45, 41, 48, 43;
notes(1) = 57, 57, 55, 55;
notes(2) = 60, 60, 60, 59;
notes(3) = 64, 65, 64, 62;
notes(4) = 71, 69, 67, 67;

voice(i) = at.saw(at.hz(note - spread)), at.saw(at.hz(note + spread))
with {
    note = at.sequence(notes(i), turn);
    spread = detune / 100 * (0.6 + 0.2 * i);
};

swell = sin(at.PI * at.phasor(1 / length)) : max(0) : sqrt;
tone(rate) = at.lowpass(cutoff * (0.5 + swell * 0.7) * (1 + 0.3 * at.sine(rate)), 1.1) : *(swell * level);

process = par(i, 5, voice(i)) :> tone(0.11), tone(0.13) : at.send(0.7, at.reverb(7, 4000));
