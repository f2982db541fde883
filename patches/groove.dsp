// Drums, a bass line and an echoing stab. Edit the patterns and save: the beat keeps its place.

declare name "groove";
at = library("attacca.lib");

tempo = hslider("[1] tempo [unit:bpm]", 112, 60, 180, 1);
cutoff = hslider("v:[2] bass/[1] cutoff [unit:Hz] [scale:log]", 260, 60, 3000, 1) : at.smooth(0.1);
resonance = hslider("v:[2] bass/[2] resonance", 2.5, 0.7, 10, 0.1);

tick = at.metro(tempo / 15);
pattern(steps) = at.sequence(steps, tick) * tick;

kick = at.sine(48 + 130 * at.decay(0.1, hit)) * at.strike(0.002, 0.5, hit) * 1.5 : at.saturate
with {
    hit = pattern((1, 0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0, 1, 0, 0, 0.4));
};

snare = (at.white(1) : at.bandpass(2200, 0.8) * 1.6) + at.sine(190) * 0.4 : *(at.strike(0.002, 0.25, hit))
with {
    hit = pattern((0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0));
};

hats = at.white(2) : at.highpass(8000, 0.9) * at.decay(0.1, pattern((0.25, 0.15, 0.8, 0.2)));

bass = at.saw(at.hz(33 + note)) : at.lowpass(cutoff * (1 + 5 * at.decay(0.5, hit)), resonance) * at.strike(0.01, 0.7, hit)
with {
    hit = pattern((0.7, 0, 1, 0.6, 0, 0.7, 1, 0, 0.7, 0, 1, 0.6, 0, 0.7, 1, 0.6));
    note = at.hold(hit, at.sequence((0, 0, 12, 0, 0, 3, 0, 0, 0, 0, 12, 10, 0, 7, 5, 3), tick));
};

stab = (57, 60, 64, 67 : par(i, 4, at.hz : at.square)) :> at.lowpass(500 + 2500 * shape, 1) * shape / 3
with {
    shape = at.strike(0.005, 0.6, pattern((0, 0, 0, 1, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0)));
};

dry = kick * hslider("v:[3] mix/[1] kick", 0.6, 0, 1, 0.01) + bass * hslider("v:[3] mix/[2] bass", 0.4, 0, 1, 0.01) <: _, _;
wet = at.pan(-0.1, snare * hslider("v:[3] mix/[3] snare", 0.5, 0, 1, 0.01)),
    at.pan(0.4, hats * hslider("v:[3] mix/[4] hats", 0.3, 0, 1, 0.01)),
    (stab * hslider("v:[3] mix/[5] stab", 0.4, 0, 1, 0.01) <: at.echo(1, 45 / tempo, 0.5), at.echo(1, 30 / tempo, 0.5))
    :> at.send(0.4, at.reverb(1.8, 5000));

process = dry, wet :> *(0.6), *(0.6);
