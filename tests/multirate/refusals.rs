//! What is refused, and how it is explained.

use attacca::Options;

use crate::{compile, gives, refusal};

fn says(process: &str, options: Options, parts: &[&str]) {
    let text = refusal(process, options);
    parts.iter().for_each(|part| assert!(text.contains(part), "{process} should say {part:?}:\n{text}"));
}

#[test]
fn a_conflict_shows_both_rates_and_where_each_comes_from() {
    let text = refusal("_ <: up(3),\n\n  down(2) : +", Options::default());
    let label_below = |code: &str, label: &str| {
        text.lines().zip(text.lines().skip(1)).any(|(line, below)| line.contains(code) && below.contains(label))
    };
    assert!(
        label_below("up(3)", "rate 6 comes from here") && label_below("down(2)", "rate 1 comes from here"),
        "{text}"
    );
}

#[test]
fn shapes_must_fit() {
    for (process, message) in [
        ("_ <: (vectorize(2) : up(2)) + (vectorize(3) : up(3)) : [0]", "differ in size: [2] and [3]"),
        ("serialize", "needs a vector"),
        ("vectorize(2) : (#) ~ _ : [0]", "vector"),
        ("vectorize(2) : hbargraph(\"m\", 0, 1) : [0]", "must be a scalar"),
        ("vectorize(2) : ondemand(1)", "a clock must be a scalar"),
        ("_, 0 : vfft", "needs a vector of numbers"),
    ] {
        says(process, Options::default(), &[message]);
    }
}

#[test]
fn what_is_past_a_limit_is_refused() {
    for (process, limit) in [
        ("up(5000) : down(5000)", "4096"),
        ("vectorize(2000000) : serialize", "1048576"),
        ("vectorize(65536) : vectorize(65536) : serialize : serialize", "2097152"),
        ("vectorize(65536) : up(262144) : [0] : down(4)", "65536"),
        ("down(1000000) : down(1000000)", "2147483648"),
        ("2000, _ : ondemand(mem)", "1024"),
        ("f(65) with { f(0) = mem; f(n) = 1, _ : ondemand(f(n - 1)); }", "more than 64 deep"),
        ("f(65) with { f(0) = c; f(n) = rdtable(4, f(n - 1), c % 4); }", "more than 64 tables"),
        ("1000, _ : upsampling((1000, _ : upsampling((1000, _ : upsampling(mem)))))", "MiB"),
    ] {
        let text = refusal(process, Options::default()).replace(',', "");
        assert!(text.contains(limit), "{process} should name {limit}:\n{text}");
    }
}

#[test]
fn a_clock_that_asks_for_too_much_gets_the_limit() {
    gives("c * 600 : ondemand(c)", "600 1624 2648");
}

#[test]
fn some_ranges_are_always_refused() {
    for (process, message) in [
        ("@(c)", "[1, inf], has no upper bound"),
        ("@(hslider(\"d\", -2, -3, -1, 1))", "[-3, -1], is always negative"),
        ("vectorize(4), c % 5 : []", "[0, 4], may be outside 0 to 3"),
    ] {
        says(process, Options::default(), &[message, "`min` or `max`"]);
    }
    says("_ / 0", Options::default(), &["division by zero"]);
}

#[test]
fn strict_refuses_what_is_otherwise_clamped() {
    for (process, message, samples) in [
        ("@(c % 3 - 1)", "[-1, 1], may be negative", "1 1 3 4 4"),
        ("waveform{5, 6}, c % 4 : rdtable", "[0, 3], may be outside 0 to 1", "6 6 6 5"),
        ("7 % (c % 3)", "the divisor, [0, 2], may be 0", "0 1 0"),
        ("sqrt(c % 2 - 1) >= 0", "[-1, 0], may be outside its domain", "1 0 1"),
        ("log(c % 2) < 0", "[0, 1], may be outside its domain", "0 1 0"),
    ] {
        says(process, crate::options(|it| it.strict = true), &[message, "`min` or `max`"]);
        gives(process, samples);
    }
    let total = "process = _ <: @(max(0, int(_ * 9))), 1 / (2 + _), sqrt(abs) :> _;";
    assert!(compile::<f32>(total, crate::options(|it| it.strict = true)).is_ok());
}
