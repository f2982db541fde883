// A spectral freeze. Every few seconds, or when "catch" is pressed, the spectrum of some chimes is caught and held,
// and sounds on with fresh phases.

declare name "freeze";
at = library("attacca.lib");

catch = button("[1] catch");
period = hslider("[2] period [unit:s]", 4, 1, 16, 0.1);
blur = hslider("[3] blur", 0.9, 0, 0.99, 0.01);
level = hslider("[4] level [unit:dB]", -16, -60, -6, 0.1) : at.db : at.smooth(0.1);

size = 4096;

beat = at.metronome(140, 4) : _, !;
chime(k) = at.sine(at.hz(at.steps((62, 69, 74, 65, 72, 77, 60, 67, 76, 64, 79), tick))) * at.strike(0.005, 3, tick)
with {
    tick = beat & (at.count(3, beat) == k);
};
chimes = sum(k, 3, chime(k)) / 2;

// All of this runs once for each frame, on vectors of `size` bins.
freeze(seed, re, im) = magnitude * cos(phase), magnitude * sin(phase)
with {
    listens = (catch > 0) | (at.phasor(1 / period) < 0.25);
    magnitude = at.hold(listens, sqrt(re * re + im * im)) * (1 - blur) : + ~ *(blur);
    phase = at.white(seed) * at.PI : vectorize(size);
};

process = chimes <: par(side, 2, _ <: *(0.5) + at.spectral(size, 4, freeze(side + 1)) * 2 : *(level));
