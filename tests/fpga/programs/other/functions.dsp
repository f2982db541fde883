import("stdfaust.lib");
process = _ <: sqrt(abs + 0.01) / 2, exp / 3, log(+(2)), atan(*(3)) / 2, asin(*(0.9)) / 2, pow(+(1.5), 0.7) / 2,
    (_ <: _ / (1.5 + _)) / 3, tan(*(0.7)), ma.erf;
