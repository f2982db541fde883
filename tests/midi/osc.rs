//! OSC to `play`, on loopback.

use std::net::UdpSocket;
use std::time::{Duration, SystemTime};

use rosc::OscType::{Double, Float, Int};
use rosc::{OscBundle, OscMessage, OscPacket, OscType};

use crate::support::PATIENCE;
use crate::support::playing::Playing;
use crate::{ATTACCA, Project, steps};

const MIXER: &str = r#"process = hslider("h:mix/a [osc:/fader] [osc:/pad/1 -10 10]", 0, 0, 0.5, 0.01) + hslider("h:mix/b", 0, 0, 0.25, 0.01)
    + button("hit") * 0.125 : hbargraph("sum", 0, 1);"#;

struct Client(UdpSocket);

fn start(project: &Project) -> (Playing, Client) {
    let (playing, started) =
        Playing::start(&mut project.command(ATTACCA, "play a.dsp --device null --osc 0 --record take.wav"));
    let (socket, address) = (UdpSocket::bind("127.0.0.1:0").unwrap(), started["osc"].as_str().unwrap());
    assert!(address.starts_with("127.0.0.1:"));
    socket.connect(address).unwrap();
    socket.set_read_timeout(Some(PATIENCE)).unwrap();
    (playing, Client(socket))
}

fn message(address: &str, args: &[OscType]) -> OscPacket {
    OscPacket::Message(OscMessage { addr: address.into(), args: args.into() })
}

fn bundle(at: SystemTime, content: &[OscPacket]) -> OscPacket {
    OscPacket::Bundle(OscBundle { timetag: at.try_into().unwrap(), content: content.into() })
}

impl Client {
    fn send(&self, packet: &OscPacket) {
        self.0.send(&rosc::encoder::encode(packet).unwrap()).unwrap();
    }

    fn answer(&self) -> OscPacket {
        let mut buffer = [0; 1024];
        let length = self.0.recv(&mut buffer).unwrap();
        rosc::decoder::decode_udp(&buffer[..length]).unwrap().1
    }

    fn get(&self, address: &str) -> OscPacket {
        self.send(&message(address, &["get".into()]));
        self.answer()
    }
}

#[test]
fn addresses_aliases_and_patterns_set_and_get() {
    let project = Project::of(MIXER);
    let (playing, client) = start(&project);
    let cases = [
        (message("/a/mix/a", &[Float(0.125)]), 0.125),
        (message("/a/mix/a", &[Int(7)]), 0.5),
        (message("/fader", &[Double(0.5)]), 0.25),
        (message("/pad", &[Float(3.0), Float(5.0)]), 0.375),
        (message("/a/*/{a,b}", &[Float(0.0625)]), 0.0625),
        (message("/a/mix/a", &[Float(f32::NAN)]), 0.0625),
    ];
    for (packet, value) in cases {
        client.send(&packet);
        assert_eq!(client.get("/a/mix/a"), message("/a/mix/a", &[Float(value), Float(0.0), Float(0.5)]));
    }
    project.hear(0.125);
    assert_eq!(client.get("/a/sum"), message("/a/sum", &[Float(0.125), Float(0.0), Float(1.0)]));
    client.send(&message("/a/typo", &[Int(1)]));
    assert!(playing.expect("osc")["message"].as_str().unwrap().contains("/a/typo"));
    project.write("a.dsp", MIXER.replace("mix/b", "mix/c"));
    playing.expect("swapped");
    client.send(&message("/a/mix/c", &[Int(1)]));
    project.hear(0.3125);
    playing.stop();
}

#[test]
fn a_bundle_takes_effect_at_once_and_in_its_time() {
    let project = Project::of(MIXER);
    let (playing, client) = start(&project);
    let (now, set) = (SystemTime::now(), |address, value| message(address, &[Float(value)]));
    client.send(&bundle(now + Duration::from_secs(3600), &[set("/a/mix/a", 0.01)]));
    client.send(&bundle(now, &[set("/a/mix/a", 0.5), bundle(SystemTime::UNIX_EPOCH, &[set("/a/mix/b", 0.25)])]));
    project.hear(0.75);
    let soon = SystemTime::now() + Duration::from_millis(200);
    client.send(&bundle(soon, &[set("/a/hit", 1.0), set("/a/hit", 0.0), message("/a/hit", &["get".into()])]));
    client.answer();
    assert!(SystemTime::now() >= soon);
    let take = project.recorded("the press", |samples| steps(samples).len() >= 3);
    assert_eq!(steps(&take).iter().map(|step| step.1).collect::<Vec<_>>(), [0.75, 0.875, 0.75]);
    playing.stop();
}

#[test]
fn random_packets_do_no_harm() {
    let project = Project::of(MIXER);
    let (playing, client) = start(&project);
    let array = OscType::Array(rosc::OscArray { content: vec![Int(1), OscType::Blob(vec![1; 5])] });
    let seed = bundle(SystemTime::UNIX_EPOCH, &[message("/a/{mix,x}/[a-b]*", &[Float(0.1), array, "x".into()])]);
    let (seed, mut random) = (rosc::encoder::encode(&seed).unwrap(), fastrand::Rng::with_seed(1));
    for round in 0..20_000 {
        let mut bytes = seed.clone();
        for _ in 0..random.usize(1..4) {
            bytes[random.usize(..seed.len())] =
                if random.bool() { random.u8(..) } else { *random.choice(b"*?[]{},/!-\0bfs").unwrap() };
        }
        client.0.send(&bytes[..random.usize(..4 * seed.len()).min(seed.len())]).unwrap();
        // So that the system drops none.
        if round % 50 == 0 {
            client.get("/a/sum");
        }
    }
    let nested = (0..3000)
        .fold(seed[20..].to_vec(), |inner, _| [&seed[..16], &(inner.len() as u32).to_be_bytes(), &inner].concat());
    client.0.send(&nested).unwrap();
    client.0.send(&[&b"/a/hit\0\0,"[..], &[b'['; 30_000], &[b']'; 30_000], &[0; 3]].concat()).unwrap();
    client.send(&message("/a/mix/?", &[Float(0.25)]));
    project.hear(0.5);
    playing.stop();
}

#[test]
fn a_port_in_use_is_an_error() {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    let arguments = format!("play a.dsp --device null --osc {}", socket.local_addr().unwrap());
    Project::of(MIXER).run(&arguments).is(1, &["cannot listen for OSC"]);
}
