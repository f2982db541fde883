//! The library's interface, at its edges.

use std::time::Duration;

use attacca::{Compiler, Options, Patch, Player};

use crate::support::library::options;

fn patch(source: &str, block: usize) -> Patch {
    Compiler::new(options(|it| it.block = block)).compile_source("a.dsp", source).unwrap()
}

#[test]
fn buffers_may_have_any_length_and_number() {
    let mut patch = patch("process = +(1), +(2);", 2);
    let (mut long, mut short, mut surplus) = ([9.0; 5], [9.0; 3], [9.0; 1]);
    patch.process(&[&[10.0, 20.0, 30.0]], &mut [&mut long, &mut short, &mut surplus]);
    assert_eq!((long, short, surplus), ([11.0, 21.0, 31.0, 1.0, 1.0], [2.0; 3], [0.0]));
}

#[test]
fn a_control_belongs_to_its_patch() {
    let source = r#"process = hslider("a", 1, 0, 2, 1) : *(2) : hbargraph("b", 0, 9);"#;
    let (mut first, mut second) = (patch(source, 8), patch(source, 8));
    let [control, meter] = <[_; 2]>::try_from(first.controls().collect::<Vec<_>>()).unwrap();
    for patch in [&mut first, &mut second] {
        [5.0, f64::NAN].into_iter().for_each(|value| patch.set(&control, value));
        patch.process(&[], &mut [&mut [0.0]]);
        patch.set(&meter, 7.0);
    }
    assert_eq!([first.get(&control), first.get(&meter), second.get(&control)], [Some(2.0), Some(4.0), None]);
    assert_eq!(second.get(&second.find("a").unwrap()), Some(1.0));
}

#[test]
fn orders_take_effect_in_turn_and_a_full_queue_says_so() {
    let version = |number, block| patch(&format!("process = hslider(\"x\", 0, 0, 9, 1) + {number}, 0, 100;"), block);
    let (mut player, mut remote) = Player::new(version(0, 64), 0, 2);
    remote.set(&remote.find("x").unwrap(), 1.0).unwrap();
    (1..=4).for_each(|number| remote.swap(version(10 * number, 3), Duration::from_millis(1)).unwrap());
    assert!(remote.swap(version(99, 3), Duration::ZERO).is_err());
    let mut output = [0.0; 1000];
    player.process(&[], &mut [&mut output]);
    assert_eq!((output[999], remote.collect()), (141.0, 0));
    remote.swap(version(50, 500), Duration::ZERO).unwrap();
    remote.set(&remote.find("x").unwrap(), 2.0).unwrap();
    player.process(&[], &mut [&mut output]);
    assert_eq!(output[0], 152.0);
}

#[test]
fn options_out_of_range_are_refused() {
    let changes: [fn(&mut Options); 3] = [|it| it.block = 0, |it| it.sample_rate = 0, |it| it.voices = Some(9999)];
    for change in changes {
        assert!(Compiler::new(options(change)).compile_source::<f32>("a.dsp", "process = 0;").is_err());
    }
}
