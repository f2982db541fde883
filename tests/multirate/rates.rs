//! Rate inference against a search over all small rates.

use fastrand::Rng;
use num_rational::Ratio;

use crate::compile;

type Rate = Ratio<u64>;

const INPUTS: usize = 3;
/// A conflict is confirmed by trying all rates up to this.
const SEARCHED: u64 = 18;

enum Signal {
    Input(usize),
    /// Depends on no input, so it fits any rate.
    Counter,
    Up(u64, Box<Signal>),
    Down(u64, Box<Signal>),
    FirstOf(u64, Box<Signal>),
    Doubled(Box<Signal>),
    Sum(Box<Signal>, Box<Signal>),
    /// Fed back through `up` and `down` by these factors.
    Loop(u64, u64, Box<Signal>),
}

impl Signal {
    fn random(rng: &mut Rng, depth: usize) -> Signal {
        let (choice, factor) = (if depth == 0 { rng.usize(..4) } else { rng.usize(..13) }, rng.u64(2..4));
        let other = if rng.usize(..10) == 0 { 5 - factor } else { factor };
        let mut inner = || Box::new(Signal::random(rng, depth - 1));
        match choice {
            ..INPUTS => Signal::Input(choice),
            3 => Signal::Counter,
            4 | 5 => Signal::Up(factor, inner()),
            6 => Signal::Down(factor, inner()),
            7 => Signal::FirstOf(factor, inner()),
            8 => Signal::Doubled(inner()),
            9 => Signal::Loop(factor, other, inner()),
            _ => Signal::Sum(inner(), inner()),
        }
    }

    fn text(&self) -> String {
        match self {
            Signal::Input(index) => format!("x{index}"),
            Signal::Counter => "c".into(),
            Signal::Up(factor, inner) => format!("({} : up({factor}))", inner.text()),
            Signal::Down(factor, inner) => format!("({} : down({factor}))", inner.text()),
            Signal::FirstOf(size, inner) => format!("({} : vectorize({size}) : [0])", inner.text()),
            Signal::Doubled(inner) => format!("({} : vectorize(1) <: _ # _ : serialize)", inner.text()),
            Signal::Sum(a, b) => format!("({} + {})", a.text(), b.text()),
            Signal::Loop(up, down, inner) => format!("({} : + ~ (up({up}) : down({down})))", inner.text()),
        }
    }

    /// The typing rules: an error if one is broken, and no rate for a signal that takes any.
    fn rate(&self, inputs: &[u64]) -> Result<Option<Rate>, ()> {
        Ok(match self {
            Signal::Input(index) => Some(inputs[*index].into()),
            Signal::Counter => None,
            Signal::Up(factor, inner) => inner.rate(inputs)?.map(|rate| rate * factor),
            Signal::Down(factor, inner) | Signal::FirstOf(factor, inner) => {
                inner.rate(inputs)?.map(|rate| rate / factor)
            }
            Signal::Doubled(inner) => inner.rate(inputs)?.map(|rate| rate * 2),
            Signal::Loop(up, down, inner) if up == down => inner.rate(inputs)?,
            Signal::Loop(..) => return Err(()),
            Signal::Sum(a, b) => match (a.rate(inputs)?, b.rate(inputs)?) {
                (Some(a), Some(b)) if a != b => return Err(()),
                (a, b) => a.or(b),
            },
        })
    }
}

/// All choices of input rates from 1 to the given ones.
fn choices(highest: &[u64]) -> impl Iterator<Item = [u64; INPUTS]> {
    (1..=highest[0]).flat_map(move |a| (1..=highest[1]).flat_map(move |b| (1..=highest[2]).map(move |c| [a, b, c])))
}

#[test]
fn inferred_rates_satisfy_every_rule_and_no_smaller_ones_do() {
    let (mut accepted, mut refused) = (0, 0);
    for seed in 0..500 {
        let mut rng = Rng::with_seed(seed);
        let outputs = [Signal::random(&mut rng, 3), Signal::random(&mut rng, 3)];
        let source = format!("process(x0, x1, x2) = {}, {};", outputs[0].text(), outputs[1].text());
        let whole_rates = |inputs: &[u64]| -> Option<Vec<u64>> {
            let rates = outputs.iter().map(|output| Some(output.rate(inputs).ok()?.unwrap_or(Rate::ONE)));
            rates.map(|rate| rate.filter(Rate::is_integer).map(|rate| rate.to_integer())).collect()
        };
        match compile::<f32>(&source, crate::options(|it| it.engine = attacca::Engine::Interp)) {
            Ok(compiled) => {
                let rates =
                    |ports| serde_json::from_value(crate::description(&compiled)["rates"][ports].take()).unwrap();
                let [input_rates, output_rates]: [Vec<u64>; 2] = ["inputs", "outputs"].map(rates);
                assert_eq!(whole_rates(&input_rates), Some(output_rates), "{source}");
                assert!(
                    choices(&input_rates).all(|smaller| smaller == *input_rates || whole_rates(&smaller).is_none()),
                    "{source}"
                );
                accepted += 1;
            }
            Err(error) => {
                assert!(error.message.contains("rate"), "{error}");
                assert!(
                    choices(&[SEARCHED; INPUTS])
                        .all(|inputs| outputs.iter().any(|output| output.rate(&inputs).is_err())),
                    "{error}"
                );
                refused += 1;
            }
        }
    }
    assert!(accepted > 200 && refused > 50, "{accepted} accepted, {refused} refused");
}

#[test]
fn the_rates_of_the_ports_are_in_the_description() {
    let description =
        crate::description(&compile::<f32>("process = down(2), _, (up(2) : down(3));", Default::default()).unwrap());
    assert_eq!(description["rates"], serde_json::json!({ "inputs": [2, 1, 3], "outputs": [1, 1, 2] }));
}
