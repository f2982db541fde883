// A Haar wavelet filter bank. Each level splits off the top octave of what is left and halves the rate, so six bands
// cost about two. A slow wave moves over their gains; with "depth" at 0 the bank gives back its input, delayed.

declare name "wavelets";
at = library("attacca.lib");

depth = hslider("[1] depth", 0.9, 0, 1, 0.01);
speed = hslider("[2] speed [unit:Hz]", 0.25, 0.02, 4, 0.01);
level = hslider("[3] level [unit:dB]", -14, -60, -6, 0.1) : at.db : at.smooth(0.1);

analyse = vectorize(2) <: [0], [1] : \(a, b).((a + b) / 2, (a - b) / 2);
synthesise(mean, detail) = (mean + detail : vectorize(1)) # (mean - detail : vectorize(1)) : serialize;

// The gain depends on no input, so it runs at the rate of its band.
gain(band) = 1 - depth * (0.5 + 0.5 * sin(2 * at.PI * (at.phasor(speed) + band / 6)));

// The details wait for the levels below, which take 2^(levels - 1) - 1 samples.
bank(0) = _;
bank(levels) = analyse : bank(levels - 1), (@((1 << (levels - 1)) - 1) * gain(levels)) : synthesise;

beat = at.metronome(440, 8) : _, !;
note = at.steps((45, 57, 52, 60, 45, 64, 55, 59), beat);
plucks = at.saw(at.hz(note)) * at.strike(0.003, 0.7, beat) : at.lowpass(2500, 0.8);

process = plucks : bank(6) : at.lowpass(5000, 0.7) * level <: _, at.delay(1, 0.2045) : at.send(0.4, at.reverb(3, 4000));
