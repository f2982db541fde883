// A drum machine that follows MIDI clock, with Start, Stop, Continue and the song's position.
// It is silent until a sequencer starts it, or a file does: play drums.dsp --midi-file song.mid --midi-clock

declare name "drums";
at = library("attacca.lib");

// The steps are looked up only when a sixteenth note comes. Four of those make a beat of 24 clocks.
step = at.midi_every(6);
pattern(steps) = (step, at.midi_position / 6 : ondemand(pick)) * step
with {
    pick(number) = steps : par(i, outputs(steps), *(int(number) % outputs(steps) == i)) :> _;
};

kick = at.sine(50 + 140 * at.decay(0.09, hit)) * at.strike(0.002, 0.45, hit) * 1.5 : at.saturate
with {
    hit = pattern((1, 0, 0, 0, 1, 0, 0, 0.5, 1, 0, 0, 0, 1, 0, 0.6, 0));
};

clap = at.white(1) : at.bandpass(1500, 1.2) * 2 * at.strike(0.003, 0.3, pattern((0, 0, 0, 0, 1, 0, 0, 0)));

hats = at.white(2) : at.highpass(7500, 0.9) * at.decay(0.09, pattern((0.3, 0.15, 0.8, 0.2)));

process = at.pan(0, kick * hslider("[1] kick [midi:ctrl 20]", 0.7, 0, 1, 0.01)),
    at.pan(-0.2, clap * hslider("[2] clap [midi:ctrl 21]", 0.5, 0, 1, 0.01)),
    at.pan(0.4, hats * hslider("[3] hats [midi:ctrl 22]", 0.3, 0, 1, 0.01))
    :> at.send(0.15, at.reverb(1.2, 5000)) : *(0.8), *(0.8);
