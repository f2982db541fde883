frames = vectorize(4) : *(0.5) : + ~ *(0.4);
process = frames <: (serialize : *(0.5)), ([1] : up(4)), (_ <: # : [6] : up(4));
