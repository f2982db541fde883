// An MPE instrument in FM: each finger bends its own note, presses to swell it and slides up to brighten it.
// On an ordinary keyboard the wheel, the aftertouch and controller 74 do the same for all notes.

declare name "glass";
declare options "[nvoices:12] [mpe:on]";
at = library("attacca.lib");

freq = hslider("freq [hidden:1]", 330, 20, 8000, 0.01);
gain = hslider("gain [hidden:1]", 0.8, 0, 1, 0.01);
gate = button("[0] gate");
pressure = hslider("[1] pressure [midi:chanpress]", 0, 0, 1, 0.01) : at.smooth(0.04);
timbre = hslider("[2] timbre [midi:ctrl 74]", 0.3, 0, 1, 0.01) : at.smooth(0.04);

ratio = hslider("[3] ratio", 3, 1, 8, 1);

strike = at.strike(0.003, 2.5, gate > gate') * gain;
level = (0.5 * strike + 0.25 * gain + 0.6 * pressure) * at.adsr(0.004, 1, 1, 1.2, gate);
depth = 0.3 + 2.5 * timbre + 1.5 * strike + pressure;
tone = sin(2 * at.PI * at.phasor(freq) + depth * at.sine(freq * ratio + 0.7));

process = tone * level * 0.2 : at.pan(max(-0.7, min(0.7, log(freq / 330) / 2)));

effect = at.send(hslider("[4] reverb", 0.35, 0, 1, 0.01), at.reverb(3.5, 8000));
