// A generative sequence on nested clocks. The melody is computed once for each note, and the harmony, inside it, once
// for each phrase. Between their ticks neither costs anything.

declare name "clockwork";
at = library("attacca.lib");

tempo = hslider("[1] tempo [unit:bpm]", 104, 40, 200, 1);
density = hslider("[2] density", 0.7, 0.1, 1, 0.01);
level = hslider("[3] level [unit:dB]", -16, -60, -6, 0.1) : at.db : at.smooth(0.1);

pulse = at.metronome(tempo * 4, 16) : _, !;

// In the time of the pulse, a sample is a sixteenth note.
bar = at.ramp(16) == 0;
root = bar : ondemand(at.steps((0, -4, 3, -2), at.ramp(2) == 0));
plays = bar | (abs(at.white(1)) < density);

// In the time of the notes, a sample is a note: a random walk over a pentatonic scale.
degree = (+(int(at.white(2) * 2.9)) : max(0) : min(9)) ~ _;
pitch = plays : ondemand(rdtable(waveform{0, 3, 5, 7, 10, 12, 15, 17, 19, 22}, degree));

voices(root, pitch, plays, bar) = lead + bass
with {
    ring = at.strike(0.002, 0.8, pulse & plays);
    freq = at.hz(57 + pitch);
    lead = sin(2 * at.PI * at.phasor(freq) + 1.5 * ring * at.sine(2 * freq)) * ring * 0.6;
    bass = at.triangle(at.hz(45 + root)) * at.strike(0.02, 5, pulse & bar) * 0.6;
};

process = pulse : ondemand((root, pitch, plays, bar)) : voices * level
    <: at.echo(2, 45 / tempo, 0.35), at.echo(2, 30 / tempo, 0.35) : at.send(0.4, at.reverb(4, 5000));
