// Play this with `attacca play`, then change a number and save. The sound changes at once, and keeps its place.

at = library("attacca.lib");

tempo = hslider("tempo [unit:bpm]", 100, 40, 200, 1);
cutoff = hslider("cutoff [unit:Hz] [scale:log]", 900, 100, 8000, 1) : at.smooth(0.05);

tick = at.metro(tempo / 15);
note = at.sequence((57, 64, 60, 67, 64, 72, 69, 64), tick);

pluck = at.saw(at.hz(note)) * at.strike(0.005, 0.7, tick) : at.lowpass(cutoff, 2);

process = pluck * 0.4 <: at.send(0.4, at.reverb(2.5, 5000));
