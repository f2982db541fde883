count = (+(1) : %(3)) ~ _;
process = count == 1, _ : ondemand(*(0.2) : + ~ *(0.8));
