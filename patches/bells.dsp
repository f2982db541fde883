// Bells that wander over a pentatonic scale, above a slow bass.
// Change a number and save: the bells ring on.

declare name "bells";
at = library("attacca.lib");

pace = hslider("[1] pace [unit:Hz]", 0.45, 0.1, 3, 0.01);
shine = hslider("[2] shine", 1.2, 0, 4, 0.01) : at.smooth(0.1);
room = hslider("[3] room [unit:s]", 6, 0.5, 20, 0.1);
level = hslider("[4] level [unit:dB]", -12, -60, 0, 0.1) : at.db : at.smooth(0.1);

root = 62;
scale = waveform{0, 3, 5, 7, 10, 12, 15, 17, 19, 22};

bell(i) = sin(2 * at.PI * at.phasor(freq) + clang) * at.strike(0.004, 4, hit * force) : at.pan(i / 2.5 - 0.8)
with {
    hit = at.metro(pace * (0.61 + 0.17 * i)) @ int(i * 0.31 * at.SR);
    chance(seed) = at.hold(hit, at.white(seed) * 0.5 + 0.5);
    freq = at.hz(root + (scale, int(chance(i) * 10) : rdtable));
    force = 0.35 + 0.4 * chance(i + 10);
    clang = at.sine(freq * 3.5) * shine * at.decay(1.5, hit);
};

bass = at.triangle(at.hz(root - 24 + at.sequence((0, 0, 3, -2), turn))) * at.strike(2, 20, turn) * 0.5 : at.lowpass1(300)
with {
    turn = at.metro(pace / 4);
};

process = par(i, 5, bell(i)), at.pan(0, bass) :> at.send(0.6, at.reverb(room, 6000)) : *(level), *(level);
