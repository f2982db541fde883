//! The slow checks of the FPGA back end.
