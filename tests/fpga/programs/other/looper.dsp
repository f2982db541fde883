index = (+(1) : %(500)) ~ _;
process = _ <: rwtable(512, 0.25, index, _, (index * 3) % 500), (abs : hbargraph("level", 0, 1) : *(0.5));
