//! The size of the inferred fixed-point formats, against the narrowest single format.

#[path = "../tests/fpga/rig.rs"]
mod rig;
#[path = "../tests/fpga/sizes.rs"]
mod sizes;
#[expect(dead_code, reason = "the tests use more of it")]
#[path = "../tests/support/mod.rs"]
mod support;

fn main() {
    sizes::compare();
}
