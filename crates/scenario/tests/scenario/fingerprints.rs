//! The fingerprints of release 0.1.0. Run folders, node states and frames carry them, so one that
//! changes locks its owner out. A new key must enter a fingerprint only when it is given.

use crate::{draft, scenario};
use dolqr_scenario::Draft;

#[test]
fn scenarios_keep_the_fingerprints_of_the_release() {
    for [changes, whole, design] in SCENARIOS {
        let scenario = scenario(changes);
        assert_eq!([scenario.fingerprint(), scenario.design().fingerprint()], [*whole, *design], "{changes}");
    }
}

#[test]
fn designs_for_real_plants_keep_theirs() {
    for [changes, design] in DESIGNS {
        assert_eq!(draft(changes).design().unwrap().fingerprint(), *design, "{changes}");
    }
}

#[test]
fn how_a_scenario_is_written_does_not_count() {
    let base = scenario("");
    for changes in [
        "horizon = 1e3 # a comment",
        "trials = 10\nseed = 1\nformat = 1",
        "plant = { B = '[0.2; 1]', A = 'A.csv', W = 1, noise = 'gaussian' }",
        "network = { agents = 6, topology = 'ring', neighbors = 2, drop_rate = 0 }",
        "costs = { kind = 'constant', Q = [[1, 0], [0, 1]], R = 1 }",
    ] {
        assert_eq!(scenario(changes).fingerprint(), base.fingerprint(), "{changes}");
    }
    let json = Draft::parse(&draft("").value().to_string(), "test.json").unwrap();
    assert_eq!(json.resolve().unwrap().fingerprint(), base.fingerprint());
}

/// Changes to the base scenario, then its fingerprint and its design's.
const SCENARIOS: &[[&str; 3]] = &[
    [
        "",
        "f69a08b056447b1a78aac3c22492b2e475df2298b2d092dbe49e3d0f0d763f9b",
        "07f806bae153ea321b9d050ad7b267f3583c879764bad1ef7b63dfddf8645f39",
    ],
    [
        "format = 1
         trials = 3
         seed = 9
         horizon = 2e4",
        "d003797555b8c63dde4901adfd1b75f435b78285f96ab04d37a8aad83573bea5",
        "4ef8f36e29054900040eb27f6b6e533749303855f6bab0000fc70884ff744080",
    ],
    [
        "plant = { A = 'A.csv', B = '[0.2; 1]', W = [[2, 0.5], [0.5, 1]] }",
        "e351de061f505422ca08eeb2d4299de5925be33059babc56c62a5317a5f2ceb7",
        "07f806bae153ea321b9d050ad7b267f3583c879764bad1ef7b63dfddf8645f39",
    ],
    [
        "plant = { A = [[0.9, 0.3], [-0.1, 0.7]], B = [0.2, 1], Q = 2, R = 3, K0 = 0 }
         controller = {}",
        "0bb03e1ff91c26ff791e6b38eefb55985befcbaa8b7b508f38fa85a5d2fd4493",
        "a4f7de2fa89c988b49cf90cf134cd3e1c1f8f4b5c3c1335475295e776d9d62fa",
    ],
    [
        "plant = { A = [[0.9, 0.3], [-0.1, 0.7]], B = [0.2, 1], noise = 'uniform' }",
        "21a79a7ba647e6354be4312522f96b81d59f69e99fc77229f75e567e75f413aa",
        "07f806bae153ea321b9d050ad7b267f3583c879764bad1ef7b63dfddf8645f39",
    ],
    [
        "plant = { A = [[0.9, 0.3], [-0.1, 0.7]], B = [0.2, 1], noise = 'student-t' }",
        "19100df91b185e9bafe6e1aa61bd5c3cb2070ec39f74c44afc949f7302756f66",
        "07f806bae153ea321b9d050ad7b267f3583c879764bad1ef7b63dfddf8645f39",
    ],
    [
        "plant = { A = [[0.9, 0.3], [-0.1, 0.7]], B = [0.2, 1], noise = 'student-t', degrees_of_freedom = 3.5 }",
        "5688b22d9816f37acc59bc75469e42fe1652fe63c0dfdc2dd121c4b16e002ea9",
        "07f806bae153ea321b9d050ad7b267f3583c879764bad1ef7b63dfddf8645f39",
    ],
    [
        "plant = { A = [[0.9, 0.3], [-0.1, 0.7]], B = [0.2, 1], continuous = false }",
        "176d3439e908e21f692bef1ba7357b985f75bcd6d96d960e8075c82e6d0775c0",
        "07f806bae153ea321b9d050ad7b267f3583c879764bad1ef7b63dfddf8645f39",
    ],
    [
        "plant = { A = [[-1, 1], [0, -2]], B = [0, 1], dt = 0.1 }",
        "3bc16e4ef57c46901a9309b8b71267a2c9b63d015d5bd755961b7452cbafb936",
        "07f806bae153ea321b9d050ad7b267f3583c879764bad1ef7b63dfddf8645f39",
    ],
    [
        "plant = { file = 'plant.json' }
         controller = {}",
        "a86c802d1351402625b10e5b1889ad2eebdf2d3db420f767011f4d14ee4c464f",
        "d8db1efaf86079ddc8e69ba5b5959402a46a8a4f0657da37ba1d47a8e4ccdc12",
    ],
    [
        "plant = { A = 0.5, B = 1, states = 3, inputs = 3 }
         controller = { K0 = 0 }",
        "1e364d6299056d28320021b9e64a1a7f22e86e61e035aec35a9cd46658101513",
        "9a24eb19d8091fba2073580455818a6fe1ad263082d8fe420c9254ce5d20e203",
    ],
    [
        "network = { agents = 6, neighbors = 4, self_weight = 0.4, drop_rate = 0.1 }",
        "54729c7c3ce5a40aa3a2be97642af26e191ef264f05af081f52adcb11a2c330b",
        "7f8177ed2892b618080688aaae6b5e6c6cbccf75621acfc1c360d6cb44ea1938",
    ],
    [
        "network = { agents = 6, topology = 'path' }",
        "4c21bc0856358b0e44f1c44e7bf367cbd0685950f897c1870a3d02eb7e896482",
        "c8c570285d5fd382b0025330cbca988e365ec1b02dd3c5cbc6b472a4ae7c3618",
    ],
    [
        "network = { agents = 6, topology = 'star' }",
        "121f10c5ca28d1d8c4c6ed64a382f1c07ad165e24bf592fbf5870624fb7e371c",
        "9e8e87b9f6abdd28c50b49c12a32edd034ce8ad122da849104b9f414e767cb44",
    ],
    [
        "network = { agents = 6, topology = 'complete' }",
        "bfed9c1f9c0d23ddc207c3e4c36047fe4ce82c7aa309215808e1835e9315c966",
        "fb51ddf1e1e962e4c73b3744d47d036e9f8d3f947fa16791d833f4eb82220e94",
    ],
    [
        "network = { agents = 6, topology = 'exponential' }",
        "d43c76ef752c84cfba696a3ad9ec9d9c9f4f5d7594b8aaffdfaa5c39d40eecff",
        "2cadc700b8543eccabbb6bf56f4c940d5f8bc8e8ddd6478b88764d188bb287dd",
    ],
    [
        "network = { agents = 6, topology = 'grid' }",
        "1183b46e5af88551d8d9b830c55cb1e4140286d2d7ffae6ce52da8b53c0952e6",
        "8a6662c66dfba0bd1b41978c89886a0031eda7cffbbac014cc04144a4a738366",
    ],
    [
        "network = { agents = 6, topology = 'torus' }",
        "d4b1cd194ab3c8c88f556ec7fd43b3ed86ba4b51e590773fd6cddce31779a24d",
        "5718f18206cccac7ba27fa1138ed59e9a8224097a77191b4c6ad62407d7e8f12",
    ],
    [
        "network = { agents = 6, topology = 'random' }",
        "ba37e5f1c38bdb8048c6aeef1e586c49aadb75a726489a001e265efdd6e51d70",
        "3d49fc8543ad4e5ead5a57903ec811256f6ac33bed14952d2509d7e3a7556c55",
    ],
    [
        "network = { agents = 6, topology = 'grid', rows = 3 }",
        "4b4f6b24d7c8c44e9e77f46e6530ba6475287e6c8fd3332b5aad6d4b90773e0e",
        "9b6a180a10584425969451200429833058c0cc153e681795f6f1ebb182fe10bb",
    ],
    [
        "network = { agents = 6, topology = 'random', probability = 0.8, seed = 4 }",
        "da8f6ce091cf801acf6e5d633b9c4a26ab30dfb4d7d288d281140e567c135e64",
        "73eb8ba57344a70c19d7ddef5b49f11b2f4d288a2427c91eb118e21c2fbcf659",
    ],
    [
        "network = { edges = [[0, 1], [1, 2]] }",
        "125829498b26f9952d7f4356c30794f941aa4a1b4e9f017988229b5113576017",
        "72f8eb04e959ecbca425927d2c00ee73c87a2c76ee41ab1aa04b9d50c922a2ff",
    ],
    [
        "network = { edges = [[1, 2, 0.25], [2, 3, 0.5]] }",
        "714b59648fc8b445ac7ed0d95f4cc85cb00e1dfd59be7d7d1a511406777c9c66",
        "f3b2d97472c0782e0182e88575c55058ba1f799a36c0477ae108f7458ac367c9",
    ],
    [
        "network = { topology = 'edges', file = 'edges.csv' }",
        "157d703aa084311f1178d5a6da03926317e479a19dedb2b77680914a4fb16a0b",
        "09d73a31732c2103f75fc540a097d7d4bdd74156ce2b0f01773740a63054442f",
    ],
    [
        "network = { matrix = [[0.5, 0.5], [0.5, 0.5]] }",
        "0e7482ea993da30d901443766400e5a887dc114a963b882e9f8ce1e70bd95d0f",
        "0fdf4cdeb1e7b2143a4e2a7f805aab2dbe29c7010655e216fac501d82d0da4f8",
    ],
    [
        "network = { topology = 'matrix', file = 'mixing.csv' }",
        "da0b22c8aba5aea37747052cce6637f17fcd83cb24bf30ae5f9a184e31e55136",
        "40ba76147eecde0fdb95e5dcfc69ed4dd744b79bee37dbc884deb2a677dca763",
    ],
    [
        "costs = { kind = 'constant', Q = [[2, 1], [1, 2]], R = 0.5 }",
        "70d03a4a9119d1153d89b197dbd78aa62c9592bf7cde8fb2d204b987199323a8",
        "07f806bae153ea321b9d050ad7b267f3583c879764bad1ef7b63dfddf8645f39",
    ],
    [
        "costs = { kind = 'scaled' }",
        "fcea44483465a0cee662943a73c6f15e05e8db9b0a58129ae7471ea4ae049a49",
        "07f806bae153ea321b9d050ad7b267f3583c879764bad1ef7b63dfddf8645f39",
    ],
    [
        "costs = { kind = 'scaled', q_scale = [1, 3], r_scale = 2 }",
        "52cf925c6df6cfe11236441c13a529c521a944b93f69c78350aa70d1bbcb2512",
        "07f806bae153ea321b9d050ad7b267f3583c879764bad1ef7b63dfddf8645f39",
    ],
    [
        "costs = { kind = 'uniform-diagonal', trace_bound = 10 }",
        "dedfb82d06ff9b7f1f2cee464fe55dcdcdb97eb221a86c308ed660f68f2483fd",
        "07f806bae153ea321b9d050ad7b267f3583c879764bad1ef7b63dfddf8645f39",
    ],
    [
        "costs = { kind = 'switching', period = 5, regimes = [{ Q = 4 }, { R = 4 }] }",
        "63f04981c43fd68b6f1f79b1950ecf25f00952c80c42995c2be9647188444a86",
        "07f806bae153ea321b9d050ad7b267f3583c879764bad1ef7b63dfddf8645f39",
    ],
    [
        "costs = { kind = 'switching', period = 5, regimes = [{ Q = 4 }, { R = 4 }], stagger = true }",
        "c1062fd90640ad268dd9d61f520c9879ea6f671012c5a32cb4891c44b18d798c",
        "07f806bae153ea321b9d050ad7b267f3583c879764bad1ef7b63dfddf8645f39",
    ],
    [
        "costs = { kind = 'switching', period = 5, regimes = [{ Q = 4 }, { R = 4 }], schedules = [[0], [1, 0]] }",
        "437b7e00c64350396097523095118e0b89b00983b601dadf35c15460fad5bfbb",
        "07f806bae153ea321b9d050ad7b267f3583c879764bad1ef7b63dfddf8645f39",
    ],
    [
        "horizon = 4
         costs = { kind = 'series', file = 'price.csv' }",
        "3b21d0e4ec63ac5b1021cfd2d2d6fd26595333b195a27cb260ba736efd44fc8d",
        "96ed5b20acb612e127d2a92b2d728159fb895bcbc68707a844b39a43dd29ce0b",
    ],
    [
        "horizon = 4
         costs = { kind = 'series', file = 'prices.csv', columns = ['south', 1], applies_to = 'Q', scale = 0.5, floor = 0.1, delimiter = ';', decimal = 'comma' }",
        "e3bd8e7634895c8b27d728da4fe359e671bc0d6150e2f78746ca737887b3ebc0",
        "96ed5b20acb612e127d2a92b2d728159fb895bcbc68707a844b39a43dd29ce0b",
    ],
    [
        "controller = { K0 = [-0.1, -0.2], algorithm = 'paper' }",
        "303282250f5b73d7d667cc0d8ce77769e33d07476c8fd73e501e11078b4bf058",
        "10467e69c7a2e8cbcb80cebbf7d7fd7acd19bddc776a3a62a7c7cf734420606e",
    ],
    [
        "controller = { K0 = [-0.1, -0.2], algorithm = 'known' }",
        "3e4be3b461c8fe58e9bc408aac5a4a197b53429e9a8bea8f920e5f8c7cc5b69b",
        "18172148356141863d6d50d0895c9333c863bf36870bca5afad9477d56bb25fb",
    ],
    [
        "controller = { K0 = [-0.1, -0.2], algorithm = 'centralized' }",
        "4f7a971ebfa036535110ae32fb2b914178e843b83e98c70a1e98365ff2c5ae36",
        "ab9b375c2e792e21e4754569231113bad97c532cfca3a554bf0643c415a6b7c0",
    ],
    [
        "controller = { K0 = [-0.1, -0.2], algorithm = 'isolated' }",
        "32081163dcf129871384de795e7118ec13310d67db02f7497c9193399b101e22",
        "90333cc12418d3d9647dbfeaefd647cb53f707d7197a5508296146ad58019ed4",
    ],
    [
        "controller = { K0 = [-0.1, -0.2], algorithm = 'riccati' }",
        "8157044657e552586da6b69b40ceeac868e683b10c14c18d2b87164c825b6211",
        "e2ce871ffab2904c2bf0776b32b95ec06099ca32d77ec794e48c6baa3ab5040d",
    ],
    [
        "controller = { K0 = [-0.1, -0.2], algorithm = 'fixed' }",
        "ff6e259ff8907a96e70a2e426dfa329297a8f101479911d1f01c10939827378e",
        "ea44a8e7411fe19d0ffa8a41f30f0e2f39349b61be8d31257950f064afe3421e",
    ],
    [
        "controller = { K0 = [-0.1, -0.2], algorithm = 'paper', kappa0 = 2, kappa = 3, gamma = 0.1, theta = 4, delta = 0.01 }",
        "c96fe5ee52166b0a16e1a9ff730d10829a29c87ba7395f12e164f5aff0abb782",
        "d16de75609b2924d39b0840f353c6ca7441bbf176ffda20a301ed89014ca5759",
    ],
    [
        "controller = { K0 = [-0.1, -0.2], algorithm = 'paper', explore_steps = 100, identify_steps = 20, step_size = 0.01, nu = 50 }",
        "1f905f1ee156af54710bbde07300c04802ebecab37b875c7dcc4b2088be80850",
        "6489397bbc4984c69f4eb1ca328e8393f4cd8361546630304e08e44141d21482",
    ],
    [
        "controller = { K0 = [-0.1, -0.2], backend = 'dykstra', tolerance = 1e-7, iteration_limit = 900 }",
        "99c9797dfc16e581d2774d717bf35ec5801433a38607294651f9b3dca0ea3ac0",
        "94e0e27dbba87eb7e54f4604570cfa2536208da05498d22582a2331b2d6235a5",
    ],
    [
        "benchmark = { K = [-0.3, -0.4] }",
        "a34b7a08b946b3c8738deb0eefa5347953231a05ef7625fd4a875663176c1ce4",
        "07f806bae153ea321b9d050ad7b267f3583c879764bad1ef7b63dfddf8645f39",
    ],
    [
        "output = { points = 20, certify = true }",
        "fc5a0899ab413d9fe4fe31eb45853274fd2ff65abce66d6837709e2b179e39f9",
        "07f806bae153ea321b9d050ad7b267f3583c879764bad1ef7b63dfddf8645f39",
    ],
];

const DESIGNS: &[[&str; 2]] = &[
    [
        "plant = { states = 2, inputs = 1 }",
        "07f806bae153ea321b9d050ad7b267f3583c879764bad1ef7b63dfddf8645f39",
    ],
    [
        "plant = { states = 2, inputs = 1, W = 2 }
         controller = { K0 = [-0.1, -0.2], algorithm = 'paper', kappa0 = 2, gamma = 0.1, theta = 4 }",
        "06b731bdcdd0fc5500ecbacac4d46e70ae084e4c117b554b9716a735a8f20ccf",
    ],
];
