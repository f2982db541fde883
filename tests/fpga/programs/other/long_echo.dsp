// Too long for block RAM.
process = *(0.4) <: _, @(400000), (+ ~ (@(hslider("time", 100, 1, 300000, 1)) : *(0.5))) :> _;
