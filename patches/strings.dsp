// Six plucked strings, each a delay line that feeds back on itself, picking through four chords.

declare name "strings";
at = library("attacca.lib");

speed = hslider("[1] speed [unit:Hz]", 4.5, 1, 12, 0.1);
ring = hslider("[2] ring [unit:s]", 4, 0.2, 12, 0.1);
pick = hslider("[3] pick [unit:Hz] [scale:log]", 1800, 200, 10000, 1);
level = hslider("[4] level [unit:dB]", -6, -60, 0, 0.1) : at.db : at.smooth(0.1);

tick = at.metro(speed);
picked = at.sequence((0, 2, 3, 5, 4, 3, 1, 3, 4, 5, 4, 2), tick);
bar = tick & (at.count(24, tick) == 0);

// One line for each string, one column for each chord.
notes(0) = 40, 36, 43, 38;
notes(1) = 47, 48, 50, 45;
notes(2) = 52, 52, 55, 54;
notes(3) = 55, 55, 59, 57;
notes(4) = 62, 62, 62, 62;
notes(5) = 66, 64, 67, 64;

string(i) = pluck : + ~ (at.delay(0.05, period - 1.5 / at.SR) : damp : *(loss)) : at.pan(i / 4 - 0.6)
with {
    hit = tick & (picked == i);
    period = 1 / at.hz(max(20, at.hold(hit, at.sequence(notes(i), bar))));
    pluck = at.white(i) * at.decay(0.04, hit) : at.lowpass(pick, 0.6) : at.highpass1(60) * 2;
    damp(x) = (x + x') / 2;
    // The finger stops the string as it plucks again.
    loss = at.db(-60 * period / ring) * (1 - at.decay(0.03, hit));
};

process = par(i, 6, string(i)) :> at.send(0.35, at.reverb(2.5, 5000)) : *(level), *(level);
